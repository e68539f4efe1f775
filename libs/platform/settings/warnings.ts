import { nearestName } from '#base/spelling';
import { CLI_VARIABLES, isServiceAddress } from '#platform/data-folder';

const PREFIX = 'ANNAL_';
/** Not the server's, but at home in the same shell. */
const OTHER_NAMES = [...CLI_VARIABLES, 'ANNAL_INSTALLING'];
/** What Kubernetes sets for each Service whose name starts with `annal`. */
const SERVICE_VARIABLE = /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)(_\w+)?)$/;

export function unknownSettings(variables: NodeJS.ProcessEnv, settings: Set<string>): string[] {
  const known = [...settings, ...OTHER_NAMES].filter((name) => name.startsWith(PREFIX));
  const withoutPrefix = known.map((name) => name.slice(PREFIX.length));
  return Object.entries(variables).flatMap(([name, value]) => {
    if (!value || !name.toUpperCase().startsWith(PREFIX) || known.includes(name)) return [];
    if (SERVICE_VARIABLE.test(name) || isServiceAddress(value)) return [];
    const given = name.slice(PREFIX.length).replace(/_FILE$/, '');
    const nearest = withoutPrefix.includes(given) ? given : nearestName(given, withoutPrefix);
    return `${name} is not a setting, and is ignored.${nearest ? ` Did you mean ${PREFIX}${nearest}?` : ''}`;
  });
}

/** For a value that must equal someone else's to the byte. */
export function strayCharacters(name: string, value: string | undefined): string[] {
  if (value === undefined) return [];
  if (/^(["']).*\1$/s.test(value)) return [`${name} has quotes around it, which count as part of it.`];
  const [, first, last] = /^(\s)?.*?(\s)?$/s.exec(value) ?? [];
  const stray = last ?? first;
  if (!stray) return [];
  const kind = /[\r\n]/.test(stray) ? 'a line break' : 'a space';
  return [`${name} ${last ? 'ends' : 'starts'} with white space (${kind}), which counts as part of it.`];
}
