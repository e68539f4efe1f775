// Flattens a JSON schema into one item for each field.
const NUMBER_BOUNDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'];

/** The limits that a request's value may have, by the types to which they apply. */
const LIMITS = [
  { types: ['string'], keywords: ['minLength', 'maxLength', 'pattern', 'format'] },
  { types: ['integer', 'number'], keywords: NUMBER_BOUNDS },
  { types: ['array'], keywords: ['minItems', 'maxItems'] },
  { types: ['object'], keywords: ['minProperties', 'maxProperties'] },
];
const SCALARS = ['string', 'integer', 'number', 'boolean'];
const KNOWN = new Set([
  ...LIMITS.flatMap(({ keywords }) => keywords),
  ...['$ref', 'type', 'enum', 'const', 'default', 'description', 'deprecated', 'title', 'examples'],
  ...['properties', 'required', 'additionalProperties', 'propertyNames', 'items', 'prefixItems'],
]);

const unique = (list) => [...new Set(list)];

/** The alternatives of a schema, each with one type. A named schema's type is its name. */
function branchesOf(schema, name) {
  const { anyOf, oneOf, ...rest } = schema;
  const union = anyOf ?? oneOf;
  if (union) return union.flatMap((branch) => branchesOf({ ...rest, ...branch }, name));
  const unknown = Object.keys(schema).find((keyword) => !KNOWN.has(keyword));
  if (unknown) throw new Error(`${name} uses "${unknown}", which the surface check cannot compare yet.`);
  const types = [schema.$ref?.split('/').at(-1) ?? schema.type ?? 'any'].flat();
  return types.map((type) => ({ ...schema, type }));
}

function valuesOf(branches) {
  const lists = branches
    .filter(({ type }) => SCALARS.includes(type))
    .map((branch) => ('const' in branch ? [branch.const] : branch.enum));
  return lists.length > 0 && lists.every(Boolean) ? unique(lists.flat()) : undefined;
}

/** Of several alternatives, the loosest limit counts. */
function limitsOf(branches) {
  const limits = {};
  for (const { types, keywords } of LIMITS) {
    for (const keyword of keywords) {
      const found = branches.filter(({ type }) => types.includes(type)).map((branch) => branch[keyword]);
      if (found.length === 0 || found.includes(undefined)) continue;
      if (typeof found[0] === 'string') limits[keyword] = unique(found);
      else limits[keyword] = /min/i.test(keyword) ? Math.min(...found) : Math.max(...found);
    }
  }
  return limits;
}

function traitsOf(branches, side) {
  const types = unique(branches.map(({ type }) => type));
  const objects = branches.filter(({ type }) => type === 'object');
  const required = objects.length > 0 ? objects.map((object) => object.required ?? []) : undefined;
  if (side === 'reply') {
    const format = branches.find((branch) => branch.format)?.format;
    return { returns: types, returnsFormat: format, returnsValues: valuesOf(branches), always: required };
  }
  return {
    accepts: types,
    values: valuesOf(branches),
    ...limitsOf(branches),
    default: branches.find((branch) => 'default' in branch)?.default,
    requires: required,
    acceptsOtherFields: objects.some((object) => object.additionalProperties !== false) || undefined,
  };
}

function childrenOf(branch) {
  const children = [
    ...Object.entries(branch.properties ?? {}).map(([field, schema]) => [`.${field}`, schema]),
    ...(branch.prefixItems ?? []).map((schema, index) => [`[${index}]`, schema]),
    ['[]', branch.items],
    ['.*', branch.additionalProperties],
    [' keys', branch.propertyNames],
  ];
  return children.filter(([, schema]) => typeof schema === 'object');
}

/** `schemas` are alternatives, and `side` is "request" or "reply". */
function schemaItems(name, schemas, side) {
  const branches = schemas.flatMap((schema) => branchesOf(schema, name));
  const items = { [name]: traitsOf(branches, side) };
  const children = branches.flatMap(childrenOf);
  for (const step of unique(children.map(([step]) => step))) {
    const alternatives = children.filter(([other]) => other === step).map(([, schema]) => schema);
    Object.assign(items, schemaItems(name + step, alternatives, side));
  }
  return items;
}

module.exports = { LIMITS, SCALARS, schemaItems };
