import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { ERROR_CODES, type ErrorCode } from '#base/errors';
import { ENVIRONMENT_PREFIX, errorSchema, type ReplyShape, type Route } from '#platform/http';
import { type JsonSchema, JsonSchemas } from './json-schemas';

const JSON_TYPE = 'application/json';
const BYTES = { schema: { type: 'string', format: 'binary' } };

function errorsOf({
  access,
  ifMatch,
  json,
  multipart,
  rawBody,
  params,
  query,
  errors = [],
}: Route): ErrorCode[] {
  const hasBody = json ?? multipart ?? rawBody;
  const implied: (ErrorCode | false | undefined)[] = [
    (access !== 'public' || !!(hasBody ?? params ?? query)) && 'VALIDATION_ERROR',
    access !== 'public' && 'UNAUTHORIZED',
    access !== 'public' && access !== 'token' && 'FORBIDDEN',
    params && 'NOT_FOUND',
    ifMatch && 'VERSION_CONFLICT',
    hasBody && 'PAYLOAD_TOO_LARGE',
    (json ?? multipart) && 'UNSUPPORTED_ENCODING',
    ifMatch === 'required' && 'PRECONDITION_REQUIRED',
    (access !== 'public' || !!hasBody) && 'STORE_UNAVAILABLE',
    hasBody && 'REQUEST_TIMEOUT',
    (access !== 'public' || !!hasBody) && 'OVERLOADED',
    'INTERNAL_ERROR',
  ];
  return [...new Set([...errors, ...implied.filter((code) => typeof code === 'string')])];
}

function parametersOf({ params, query, headers = {}, ifMatch }: Route, schemas: JsonSchemas): object[] {
  const from = (place: string, object?: z.ZodObject): object[] =>
    Object.entries<z.ZodType>(object?.shape ?? {}).map(([name, field]) => {
      const { description, ...schema } = schemas.of(field);
      return { name, in: place, required: !field.safeParse(undefined).success, description, schema };
    });
  const version = {
    name: 'If-Match',
    in: 'header',
    required: ifMatch === 'required',
    description: 'The version that the change is made on, as the ETag gave it.',
    schema: { type: 'string', pattern: '^((W/)?"[0-9]{1,15}"|[0-9]{1,15})$' },
  };
  return [
    ...from('path', params),
    ...from('query', query),
    ...(ifMatch ? [version] : []),
    ...Object.entries(headers).map(([name, description]) => ({
      name,
      in: 'header',
      description,
      schema: { type: 'string' },
    })),
  ];
}

/** A list or an object is one part that holds JSON, which is not OpenAPI's default for lists. */
function formOf(schema: JsonSchema): object {
  const jsonParts = Object.entries(schema.properties ?? {}).filter(
    ([, part]) => typeof part === 'object' && part.type !== 'string' && part.type !== 'integer',
  );
  return {
    schema,
    encoding: Object.fromEntries(jsonParts.map(([name]) => [name, { contentType: JSON_TYPE }])),
  };
}

function requestBodyOf({ json, multipart, rawBody }: Route, schemas: JsonSchemas): object | undefined {
  const content = {
    ...(json && { [JSON_TYPE]: { schema: schemas.of(json) } }),
    ...(multipart && { 'multipart/form-data': formOf(schemas.of(multipart)) }),
    ...(rawBody && !json && { [JSON_TYPE]: { schema: {} }, 'application/octet-stream': BYTES }),
  };
  return Object.keys(content).length > 0 ? { required: !!(json ?? multipart), content } : undefined;
}

function contentOf(shape: ReplyShape, schemas: JsonSchemas): object | undefined {
  if (!shape) return undefined;
  const { json, mediaTypes } = shape instanceof z.ZodType ? { json: shape, mediaTypes: [] } : shape;
  const content: Record<string, object> = json ? { [JSON_TYPE]: { schema: schemas.of(json) } } : {};
  for (const type of mediaTypes) content[type] ??= {};
  return content;
}

function responsesOf(route: Route, schemas: JsonSchemas): object {
  const responses: Record<string, { description: string; content?: object }> = {};
  for (const [status, shape] of Object.entries(route.replies)) {
    responses[status] = { description: STATUS_CODES[status] ?? '', content: contentOf(shape, schemas) };
  }
  for (const code of errorsOf(route)) {
    const [status] = ERROR_CODES[code];
    const description = [responses[status]?.description, `\`${code}\``].filter(Boolean).join(', ');
    responses[status] = { description, content: contentOf(errorSchema, schemas) };
  }
  return responses;
}

/** The same operation under its prefix. Those without one work in `default`. */
function inEnvironment(route: Route): Route {
  const environment = z.string().describe("An environment's id.");
  return {
    ...route,
    id: `${route.id}InEnvironment`,
    tag: `${route.tag}, in an environment`,
    path: ENVIRONMENT_PREFIX + route.path,
    params: z.object({ environment, ...route.params?.shape }),
    errors: ['ENVIRONMENT_NOT_FOUND', ...(route.errors ?? [])],
  };
}

export type OpenApiDocument = { openapi: string } & Record<string, unknown>;

/** The OpenAPI document, from the same descriptions that route and validate requests. */
export function openApiDocument(routes: Route[], version: string): OpenApiDocument {
  const schemas = new JsonSchemas();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of [...routes, ...routes.filter(({ scope }) => !scope).map(inEnvironment)]) {
    const { id, tag, summary, path, method, access, notes } = route;
    const right = access !== 'public' && access !== 'token' && `Needs the right \`${access}\`.`;
    (paths[path] ??= {})[method.toLowerCase()] = {
      operationId: id,
      tags: [tag],
      summary,
      description: [right, notes].filter(Boolean).join(' ') || undefined,
      security: access === 'public' ? [] : undefined,
      parameters: parametersOf(route, schemas),
      requestBody: requestBodyOf(route, schemas),
      responses: responsesOf(route, schemas),
      'x-dry-run-reply': route.dryRun && schemas.of(route.dryRun),
    };
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'Annal',
      version,
      description:
        'Runs WebAssembly functions, and keeps every change as an event. `annal token` makes a token, and `annal keys create` an API key.',
      license: { name: 'MIT', identifier: 'MIT' },
    },
    security: [{ token: [] }],
    paths,
    components: {
      schemas: schemas.components,
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT', description: 'A JWT, or an API key.' },
      },
    },
  };
}
