const UNIT_POWERS = ['', 'k', 'm', 'g', 't'];

/** Bytes for text such as `536870912`, `512MiB`, `1.5GB` or Kubernetes' `512Mi`. A bare `512m` is Docker's, in MiB. */
export function parseSize(text: string): number | undefined {
  const [, amount, unit = '', suffix = ''] =
    /^(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(ib|i|b)?|b)?$/.exec(text.toLowerCase()) ?? [];
  if (amount === undefined) return undefined;
  return Math.floor(Number(amount) * (suffix === 'b' ? 1000 : 1024) ** UNIT_POWERS.indexOf(unit));
}
