import { readFile } from 'node:fs/promises';
import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { AnnalError } from '#base/errors';
import { Input, type InputOf, Reply, type ResultOf, route, Serve } from '#platform/http';

const shared = { tag: 'Operations', method: 'GET', access: 'public', scope: 'caller' } as const;

const page = route({
  ...shared,
  id: 'getDocs',
  summary: 'A page that browses this document',
  path: '/docs',
  replies: { 200: { mediaTypes: ['text/html'] } },
});

const asset = route({
  ...shared,
  id: 'getDocsFile',
  summary: 'A script or style of that page',
  path: '/docs/{file}',
  params: z.object({ file: z.string() }),
  replies: { 200: { mediaTypes: ['text/javascript', 'text/css'] } },
});

/** Its addresses are relative, so that it works under a proxy's sub-path. `root` leads from the page to Annal's root. */
const pageAt = (root: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Annal API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${root}docs/swagger-ui.css">
<div id="docs"></div>
<script src="${root}docs/swagger-ui-bundle.js"></script>
<script src="${root}docs/start.js"></script>
</html>`;

const START = `SwaggerUIBundle({
  url: new URL('../openapi.json', document.currentScript.src).href,
  dom_id: '#docs',
  deepLinking: true,
  validatorUrl: null,
});`;

// Swagger UI sets styles inline. It loads nothing from outside.
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'";

const SCRIPT = 'text/javascript; charset=utf-8';
const PACKAGED = new Map([
  ['swagger-ui.css', 'text/css; charset=utf-8'],
  ['swagger-ui-bundle.js', SCRIPT],
]);

@Controller()
export class DocsController {
  /** Read once, so that any number of slow clients share one copy. */
  private readonly files = new Map<string, Promise<Buffer>>();

  @Serve(page)
  page(@Input() { request }: InputOf<typeof page>): ResultOf<typeof page> {
    const root = request.url?.startsWith('/docs/') ? '../' : '';
    return new Reply(pageAt(root), {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': POLICY,
    });
  }

  @Serve(asset)
  async asset(@Input() { params: { file } }: InputOf<typeof asset>): Promise<ResultOf<typeof asset>> {
    if (file === 'start.js') return new Reply(START, { 'content-type': SCRIPT });
    const type = PACKAGED.get(file);
    if (!type) throw new AnnalError('NOT_FOUND', 'The documentation page has no such file');
    const bytes = this.files.get(file) ?? readFile(require.resolve(`swagger-ui-dist/${file}`));
    this.files.set(file, bytes);
    return new Reply(await bytes, {
      'content-type': type,
      'cache-control': 'max-age=3600',
    });
  }
}
