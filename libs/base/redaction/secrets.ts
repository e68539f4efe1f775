import { existsSync } from 'node:fs';

const SECRET_SETTING = /^ANNAL_(\w*SECRET\w*|TOKEN)$/;
const URL_SETTING = /^(ANNAL_\w*(URL|PROXY)|(HTTPS?|ALL)_PROXY)$/i;
/** Also `AWS_SESSION_TOKEN:…`, which is an item of MongoDB's authMechanismProperties. */
const SECRET_OPTION = /(?<=[?&,=])(\w*(?:password|secret|token|key|sig|signature)(?:=|:|%3A))([^&]+)/gi;
/** A shorter secret is hidden only where a URL has it, since hiding a common word would show what it is. */
const MIN_BARE_LENGTH = 7;
const MASK = '***';

export type Replacement = [text: string, masked: string];

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The ways in which a library may print a secret. */
function spellings(secret: string): string[] {
  const decoded = percentDecoded(secret);
  const url = new URL('http://user@localhost');
  url.password = secret;
  const plain = [secret, decoded, encodeURIComponent(decoded), encodeURIComponent(secret), url.password];
  return plain.flatMap((text) => [text, JSON.stringify(text).slice(1, -1)]);
}

function hide(secret: string, before = '', after = ''): Replacement[] {
  return spellings(secret).flatMap((text): Replacement[] => {
    if (text.length >= MIN_BARE_LENGTH) return [[text, MASK]];
    return text && before ? [[before + text + after, before + MASK + after]] : [];
  });
}

/** No URL parser is used, since the URLs that get printed are above all those that do not parse. */
function hideInUrl(url: string): Replacement[] {
  const options = [...url.matchAll(SECRET_OPTION)].flatMap(([, name, value = '']) => hide(value, name));
  // An unescaped `@` may be the password's or an option's, so each may be the password's end.
  const passwords = [...url.matchAll(/@/g)].flatMap(
    ({ index }) => /^(?:[\w+]+:\/\/)?[^:]*:(?!\/\/)(.+)$/s.exec(url.slice(0, index))?.[1] ?? [],
  );
  // A parser takes what follows an unescaped `@` for a host, and prints that, often in lower case.
  const authority = /^[^@]*@([^?]*)@/.exec(url)?.[1] ?? '';
  const pieces = authority.split(/[@/:#]/).flatMap((piece) => [piece, piece.toLowerCase()]);
  return [
    ...options,
    ...passwords.flatMap((password) => hide(password, ':', '@')),
    ...pieces.flatMap((piece) => hide(piece)),
  ];
}

/** What to replace so that no secret of these settings shows. The longest come first. */
export function replacementsFor(variables: NodeJS.ProcessEnv): Replacement[] {
  const found = Object.entries(variables).flatMap(([name, value = '']) => {
    if (URL_SETTING.test(name)) return hideInUrl(value.trim());
    if (!SECRET_SETTING.test(name)) return [];
    // Errors must name the file. A value that names none may be the secret itself, put there by mistake.
    if (name.endsWith('_FILE') && existsSync(value)) return [];
    const items = name.endsWith('KEYS') ? value.split(',') : [value.replace(/^\s*Bearer +/i, '')];
    return items.flatMap((item) => hide(item.trim()));
  });
  return [...new Map(found)].sort(([a], [b]) => b.length - a.length);
}
