import { randomUUID } from 'node:crypto';

export interface Answer {
  status: number;
  headers: Headers;
  bytes: Buffer;
  text: string;
  /** The parsed reply, when it is JSON. */
  body: ReturnType<typeof JSON.parse>;
}

export type Parts = Record<string, string | Buffer | object | undefined>;

type Options = { headers?: Record<string, string>; body?: BodyInit | Buffer };

/** A name that no other test uses. */
export const uniqueName = (prefix = 'fn') => `${prefix}-${randomUUID().slice(0, 8)}`;

/** Buffers go as files, strings as fields, and other values as JSON. */
export function form(parts: Parts) {
  const data = new FormData();
  for (const [name, value] of Object.entries(parts)) {
    if (Buffer.isBuffer(value)) data.append(name, new Blob([new Uint8Array(value)]), `${name}.bin`);
    else if (value !== undefined)
      data.append(name, typeof value === 'string' ? value : JSON.stringify(value));
  }
  return data;
}

/** Asserts an error's status, code and shape, and that its message names the cause. */
export function expectError(answer: Answer, status: number, code: string, cause: string | RegExp = /./) {
  expect({ status: answer.status, ...answer.body }).toMatchObject({
    status,
    code,
    error: expect.any(String),
    message: typeof cause === 'string' ? expect.stringContaining(cause) : expect.stringMatching(cause),
  });
}

/** The body of an answer that must have this status. */
export function bodyOf(answer: Answer, status = 200) {
  if (answer.status !== status) throw new Error(`Expected ${status}, got ${answer.status}: ${answer.text}`);
  return answer.body;
}

/** A REST client with one token. */
export class Api {
  constructor(
    readonly url: string,
    readonly token?: string,
  ) {}

  async send(method: string, path: string, { headers, body }: Options = {}): Promise<Answer> {
    const response = await fetch(this.url + path, {
      method,
      body: body as BodyInit,
      redirect: 'manual',
      headers: { ...(this.token && { authorization: `Bearer ${this.token}` }), ...headers },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const text = bytes.toString();
    const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      bytes,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  json(method: string, path: string, value: unknown, headers: Record<string, string> = {}) {
    return this.send(method, path, {
      body: JSON.stringify(value),
      headers: { 'content-type': 'application/json', ...headers },
    });
  }

  get(path: string, headers?: Record<string, string>) {
    return this.send('GET', path, { headers });
  }

  post(path: string, value: unknown, headers?: Record<string, string>) {
    return this.json('POST', path, value, headers);
  }

  delete(path: string, headers?: Record<string, string>) {
    return this.send('DELETE', path, { headers });
  }

  deploy(parts: Parts) {
    return this.send('POST', '/functions/v1/deploy', { body: form(parts) });
  }

  /** Deploys a function that must be accepted, and gives its name. */
  async create(wasm: Buffer, parts: Parts = {}): Promise<string> {
    return bodyOf(await this.deploy({ name: uniqueName(), wasm, ...parts }), 201).name;
  }

  /** `name` may end in a query. */
  register(name: string, parts: Parts, headers?: Record<string, string>) {
    return this.send('PUT', `/functions/v1/${name}`, { body: form(parts), headers });
  }

  patch(name: string, edit: unknown, headers?: Record<string, string>) {
    return this.json('PATCH', `/functions/v1/${name}`, edit, headers);
  }

  rollback(name: string, target_version: number, options: object = {}) {
    return this.post(`/functions/v1/${name}/rollback`, { target_version, ...options });
  }

  invoke(name: string, body: BodyInit | Buffer = '', headers?: Record<string, string>) {
    return this.send('POST', `/functions/v1/invoke/${name}`, { body, headers });
  }

  /** The body of a read under /functions/v1/ that must succeed. */
  async read(path: string) {
    return bodyOf(await this.get(`/functions/v1/${path}`));
  }

  /** Every item of a list, across its pages. */
  async all(path: string, things: string) {
    const items = [];
    for (let cursor = ''; ;) {
      const page = bodyOf(await this.get(`${path}${path.includes('?') ? '&' : '?'}limit=200${cursor}`));
      items.push(...page[things]);
      if (!page.next_cursor) return items;
      cursor = `&cursor=${page.next_cursor}`;
    }
  }
}
