import { path, send } from './client';

export interface Call {
  method: string;
  subPath: string;
  body?: string;
  isAsync: boolean;
}

export interface Answer {
  /** 0 for a redirect, which the browser hides. */
  status: number;
  ms: number;
  size: number;
  /** Missing when the reply is not text. */
  text?: string;
  invocationId: string | null;
  version: string | null;
}

function decoded(content: ArrayBuffer): string | undefined {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(content);
  } catch {
    return undefined;
  }
}

/** Never throws for a status. A 401 may be the function's own, so it must not sign the user out. */
export async function invoke(name: string, { method, subPath, body, isAsync }: Call): Promise<Answer> {
  const started = performance.now();
  const rest = subPath.replace(/^(?![/?]|$)/, '/');
  if (/[/\\](\.|%2e){2}([/\\?#]|$)/i.test(rest))
    throw new Error('The path must stay below the function: remove "..".');
  const response = await send(method, path`/functions/v1/invoke/${name}` + rest, {
    body: method === 'GET' ? undefined : body,
    headers: {
      ...(/^\s*[[{]/.test(body ?? '') && { 'content-type': 'application/json' }),
      ...(isAsync && { prefer: 'respond-async' }),
    },
  });
  const content = await response.arrayBuffer();
  return {
    status: response.status,
    ms: performance.now() - started,
    size: content.byteLength,
    text: decoded(content),
    invocationId: response.headers.get('x-invocation-id'),
    version: response.headers.get('x-function-version'),
  };
}
