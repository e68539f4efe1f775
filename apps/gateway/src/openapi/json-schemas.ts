import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Lets a schema say what zod cannot infer: a word that is taken in place of an object. */
function addAlternative({ jsonSchema }: { jsonSchema: JsonSchema }): void {
  const { alsoAccepts, ...schema } = jsonSchema;
  if (typeof alsoAccepts !== 'string') return;
  for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
  jsonSchema.anyOf = [{ type: 'string', const: alsoAccepts }, schema];
}

/** Turns zod schemas into JSON Schema, and gathers the named ones as the document's components. */
export class JsonSchemas {
  readonly components: Record<string, unknown> = {};

  /** Replies are described as inputs too, which leaves objects open to the fields that later releases add. */
  of(schema: z.ZodType): JsonSchema {
    // Wrapped, so that a named schema becomes a reference even at the top.
    const converted = z.toJSONSchema(z.array(schema), {
      io: 'input',
      unrepresentable: 'any',
      override: addAlternative,
    });
    const { items, $defs } = JSON.parse(
      JSON.stringify(converted).replaceAll('#/$defs/', '#/components/schemas/'),
    ) as JsonSchema;
    for (const [name, { id, ...definition }] of Object.entries($defs ?? {}))
      this.components[name] = definition;
    return items as JsonSchema;
  }
}
