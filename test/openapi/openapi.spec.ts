import { Validator } from '@seriousme/openapi-schema-validator';
import { z } from 'zod';
import { useServer } from '../support/annal';
import { type Answer, bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes } from '../support/guests';
import { withSource } from '../support/source';

describe('the OpenAPI document', () => {
  const on = useServer();
  let document: Answer['body'];
  beforeAll(async () => void (document = bodyOf(await on.api.anonymous.get('/openapi.json'))));

  it('is valid', async () => {
    expect(await new Validator().validate(document)).toEqual({ valid: true });
  });

  it('lists only routes that exist, each asking for a token exactly when it says so', async () => {
    const operations = Object.entries<object>(document.paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({
        path,
        method: method.toUpperCase(),
        ...operation,
      })),
    );
    expect(operations.length).toBeGreaterThan(35);
    for (const { path, method, security, responses } of operations) {
      const { status, body } = await on.api.anonymous.send(
        method,
        path
          .replace('{file}', 'start.js')
          .replace('{environment}', 'default')
          .replace(/\{\w+\}/g, '1'),
      );
      expect([path, status in responses, body?.code === 'UNAUTHORIZED']).toEqual([
        path,
        true,
        security === undefined,
      ]);
      expect(body?.code).not.toBe('NOT_FOUND');
    }
  });

  it('describes the replies that the service really gives', async () => {
    const config = { record: true, environment: { A: '1' } };
    const wasm = withSource(await echoes(), { 'main.ts': 'export {};' });
    const name = await on.api.create(wasm, { config, trigger: { Schedule: { cron: '@yearly' } } });
    const invocation = (await on.api.invoke(name)).headers.get('x-invocation-id');
    const { delivery_id } = (await on.api.invoke(name, '', { prefer: 'respond-async' })).body;
    const entity = (await on.api.post('/api/entities', { entity_type: 't', name: 'n', data: {} })).body;
    await on.api.patch(name, { config: { timeout: 2 }, rollout: { percent: 10 } });
    await eventually(async () => expect((await on.api.read(name)).invocation_count).toBe(2));

    const definitions = JSON.stringify(document.components.schemas);
    const expectDescribed = (path: string, method: string, { status, body }: Answer) => {
      const { schema } = document.paths[path][method].responses[status].content['application/json'];
      const whole = `{"allOf":[${JSON.stringify(schema)}],"$defs":${definitions}}`.replaceAll(
        '#/components/schemas/',
        '#/$defs/',
      );
      expect([path, z.fromJSONSchema(JSON.parse(whole)).safeParse(body).error?.issues]).toEqual([
        path,
        undefined,
      ]);
    };
    const ids = { functions: invocation, deliveries: delivery_id, api: entity.id };
    const queries = { diff: '?from=1&to=1', 'stats/v1': `?functions=${name}` };
    for (const [path, { get }] of Object.entries<Answer['body']>(document.paths)) {
      if (path.startsWith('/env/') || !get?.responses[200].content['application/json']) continue;
      const query = Object.entries(queries).find(([end]) => path.endsWith(end))?.[1] ?? '';
      const answer = await on.api.get(
        path
          .replace('{name}', name)
          .replace('{store}', name)
          .replace('{id}', ids[path.split('/')[1]])
          .replace(/\{\w+\}/, '1') + query,
      );
      expect([path, answer.status]).toEqual([path, 200]);
      expectDescribed(path, 'get', answer);
    }
    expectDescribed(
      '/functions/v1/{name}/replay',
      'post',
      await on.api.post(`/functions/v1/${name}/replay`, { version: 1 }),
    );
    expectDescribed('/functions/v1/{name}', 'patch', await on.api.patch(name, { colour: 1 }));
  });

  it('is browsed at /docs with files that the gateway serves itself', async () => {
    const { text } = await on.api.anonymous.get('/docs');
    const files = [...text.matchAll(/(?:src|href)="(?!data:)([^"]+)"/g)].map(([, file]) => file);
    expect(files).toHaveLength(3);
    for (const file of files) expect((await fetch(new URL(file, `${on.api.url}/docs`))).status).toBe(200);
    expect((await on.api.anonymous.get('/docs/..%2Fpackage.json')).status).toBe(404);
  });
});
