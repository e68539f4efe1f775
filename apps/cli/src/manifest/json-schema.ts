import { z } from 'zod';
import { own } from '#base/json';
import { manifestSchema } from './schema';

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Says what zod cannot infer: that text is taken in place of an object. */
function allowText({ jsonSchema }: { jsonSchema: JsonSchema }): void {
  const { orText, description, ...schema } = jsonSchema;
  if (!orText) return;
  for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
  Object.assign(jsonSchema, { description, anyOf: [{ type: 'string' }, schema] });
}

/** `npm run schema` writes it to types/annal.schema.json. Draft 7 is the one that every editor reads. */
export const MANIFEST_JSON_SCHEMA: JsonSchema = z.toJSONSchema(manifestSchema, {
  target: 'draft-7',
  io: 'input',
  unrepresentable: 'any',
  override: allowText,
});

function alternativesOf(schema: unknown): JsonSchema[] {
  if (typeof schema !== 'object' || schema === null) return [];
  const { $ref, anyOf, allOf } = schema as JsonSchema;
  if ($ref)
    return alternativesOf(
      (MANIFEST_JSON_SCHEMA.definitions as Record<string, JsonSchema>)[$ref.split('/').at(-1) ?? ''],
    );
  return (anyOf ?? allOf)?.flatMap(alternativesOf) ?? [schema as JsonSchema];
}

function schemasAt(keys: string[]): JsonSchema[] {
  let schemas = alternativesOf(MANIFEST_JSON_SCHEMA);
  for (const key of keys) {
    schemas = schemas.flatMap(({ properties = {}, additionalProperties, items }) =>
      alternativesOf(own(properties, key) ?? additionalProperties ?? items),
    );
  }
  return schemas;
}

export function takes(type: 'string' | 'boolean', keys: string[]): boolean {
  return schemasAt(keys).some((schema) => [schema.type].flat().includes(type));
}

export function fieldsAt(keys: string[]): string[] {
  return schemasAt(keys).flatMap(({ properties = {} }) => Object.keys(properties));
}
