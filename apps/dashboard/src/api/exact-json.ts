const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  const source = context?.source;
  return rawJSON && source && typeof value === 'number' && String(value) !== source ? rawJSON(source) : value;
}

/** For values that are only shown: `JSON.stringify` gives each number its own digits back, if the browser can. */
export async function exactJsonOf<Reply>(response: Response): Promise<Reply> {
  return JSON.parse(await response.text(), keepDigits) as Reply;
}
