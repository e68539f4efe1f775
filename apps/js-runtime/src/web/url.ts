import { pairsOf } from './pairs';

const { URL: NativeUrl, URLSearchParams: NativeParams } = globalThis;
type NativeUrl = InstanceType<typeof NativeUrl>;

/** For the parameters of a URL: what writes them back to it. */
const writers = new WeakMap<object, (query: string) => void>();

/** The native class takes only text, matches only by name, and knows nothing of its URL. */
export class URLSearchParams extends NativeParams {
  constructor(init?: string | object | null) {
    const isObject = typeof init === 'object' && init !== null;
    super(isObject ? '' : String(init ?? ''));
    if (isObject) for (const [name, value] of pairsOf(init)) super.append(name, value);
  }

  override has(name: string, value?: string): boolean {
    return value === undefined ? super.has(name) : this.getAll(name).includes(String(value));
  }

  override append(name: string, value: string): void {
    super.append(name, value);
    this.#changed();
  }

  override set(name: string, value: string): void {
    super.set(name, value);
    this.#changed();
  }

  override sort(): void {
    super.sort();
    this.#changed();
  }

  override delete(name: string, value?: string): void {
    if (value === undefined) super.delete(name);
    else
      refill(
        this,
        [...this].filter((pair) => pair[0] !== String(name) || pair[1] !== String(value)),
      );
    this.#changed();
  }

  #changed(): void {
    writers.get(this)?.(this.toString());
  }
}

function refill(params: URLSearchParams, pairs: Iterable<[string, string]>): void {
  for (const name of new Set(params.keys())) NativeParams.prototype.delete.call(params, name);
  for (const [name, value] of pairs) NativeParams.prototype.append.call(params, name, value);
}

const queries = new WeakMap<NativeUrl, URLSearchParams>();

/** Adds `searchParams`, which stays in step with `search` and `href`, and `URL.parse`. */
export function completeUrl(): void {
  const { prototype } = NativeUrl;
  const native = Object.create(null, Object.getOwnPropertyDescriptors(prototype)) as NativeUrl;
  for (const property of ['search', 'href']) {
    Object.defineProperty(prototype, property, {
      set(this: NativeUrl, value: string) {
        Reflect.set(native, property, value, this);
        const params = queries.get(this);
        if (params) refill(params, new NativeParams(this.search));
      },
    });
  }
  Object.defineProperty(prototype, 'searchParams', {
    configurable: true,
    get(this: NativeUrl): URLSearchParams {
      let params = queries.get(this);
      if (params) return params;
      params = new URLSearchParams(this.search);
      queries.set(this, params);
      writers.set(params, (query) => Reflect.set(native, 'search', query, this));
      return params;
    },
  });
  Object.assign(NativeUrl, {
    parse: (text: string, base?: string) =>
      NativeUrl.canParse(text, base) ? new NativeUrl(text, base) : null,
  });
}
