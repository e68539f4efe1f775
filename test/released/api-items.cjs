// Flattens an OpenAPI document into items.
const { schemaItems } = require('./schema-items.cjs');

const quotedIn = (text = '') => [...text.matchAll(/`([^`]+)`/g)].map(([, word]) => word);

function rightOf({ security, description = '' }) {
  if (security?.length === 0) return 'nothing';
  return /Needs the right `([^`]+)`/.exec(description)?.[1] ?? 'a token';
}

function requestItems(route, operation) {
  const { parameters = [], requestBody } = operation;
  const nameOf = (parameter) => `${parameter.in} ${parameter.name}`;
  const required = parameters.filter((parameter) => parameter.required).map(nameOf);
  if (requestBody?.required) required.push('body');
  const items = { [route]: { id: operation.operationId, needs: rightOf(operation), requires: [required] } };
  for (const parameter of parameters)
    Object.assign(items, schemaItems(`${route} ${nameOf(parameter)}`, [parameter.schema], 'request'));
  for (const [type, { schema = {} }] of Object.entries(requestBody?.content ?? {}))
    Object.assign(items, schemaItems(`${route} request ${type} body`, [schema], 'request'));
  return items;
}

function replyItems(route, { responses }) {
  const items = {};
  for (const [status, { description, content = {} }] of Object.entries(responses)) {
    const name = `${route} reply ${status}`;
    const codes = quotedIn(description);
    items[name] = { codes: codes.length > 0 ? codes : undefined };
    for (const [type, { schema = {} }] of Object.entries(content))
      Object.assign(items, schemaItems(`${name} ${type} body`, [schema], 'reply'));
  }
  return items;
}

/** The named schemas that these items use, and those that they use in turn. */
function namedItems(items, schemas, side) {
  const named = {};
  const waiting = Object.values(items);
  for (const { accepts, returns } of waiting) {
    for (const type of (side === 'request' ? accepts : returns) ?? []) {
      const name = `${side} schema ${type}`;
      if (!Object.hasOwn(schemas, type) || name in named) continue;
      const found = schemaItems(name, [schemas[type]], side);
      Object.assign(named, found);
      waiting.push(...Object.values(found));
    }
  }
  return named;
}

function apiItems({ paths, components }) {
  const items = {};
  for (const [path, operations] of Object.entries(paths)) {
    for (const [method, operation] of Object.entries(operations)) {
      const route = `${method.toUpperCase()} ${path}`;
      Object.assign(items, requestItems(route, operation), replyItems(route, operation));
    }
  }
  const schemas = components?.schemas ?? {};
  return { ...items, ...namedItems(items, schemas, 'request'), ...namedItems(items, schemas, 'reply') };
}

module.exports = { apiItems };
