import { z } from 'zod';
import { NAME_PATTERN, NAME_RULE } from '#base/environments';
import { isObject, type Json } from '#base/json';
import { nameSchema, settingsPatchSchema, TRIGGER_DESCRIPTIONS } from '#features/functions/domain';
import { MASK } from '#platform/secrets/domain';
import { shortForm } from '../input/trigger';
import { jsonIn } from '../json';

// The one description of annal.yaml. It validates the file, and the JSON Schema for editors is made from it.

const TRIGGER_FORMS =
  'http, cron:EXPRESSION, db:TABLE:OPERATION, webhook[:SCHEME], event:TYPE, or one kind in the API\'s form, such as {Schedule: {cron: "0 9 * * *"}}';

/** A trigger that is written as text, in the API's form. Anything else stays as it is. */
export function triggerIn(value: Json): Json {
  if (typeof value !== 'string') return value;
  const trigger = shortForm(value.trim(), 'Http') ?? (jsonIn(value) as Json | undefined) ?? value;
  return trigger === 'Http' ? { Http: {} } : trigger;
}

/** A secret may be left out, since it can come from a variable or stay as it is stored. */
const triggerKinds = TRIGGER_DESCRIPTIONS.map(({ key, settings, secrets = [] }): [string, z.ZodType] => [
  key,
  (settings as z.ZodObject).partial(Object.fromEntries(secrets.map((name) => [name, true])) as object),
]);

const trigger = z.preprocess(
  (value) => triggerIn(value as Json),
  z
    .strictObject(
      { Http: z.strictObject({}), ...Object.fromEntries(triggerKinds) },
      { error: ({ code }) => (code === 'invalid_type' ? `must be ${TRIGGER_FORMS}` : undefined) },
    )
    .partial()
    .refine((kinds) => Object.keys(kinds).length === 1, {
      error: `must be ${TRIGGER_FORMS}`,
      when: ({ issues }) => issues.length === 0,
    })
    .meta({ minProperties: 1, maxProperties: 1, orText: true }),
);

const variableName = z
  .string({ error: "must be a variable's name alone; its value comes from the shell or --env-file" })
  .regex(
    /^[\p{L}_][\p{L}\p{N}_.-]*$/u,
    "must be a variable's name alone; its value comes from the shell or --env-file",
  )
  // Not every editor knows Unicode classes.
  .meta({ pattern: '^[^=\\s]+$' });

const variableValue = z
  .string({ error: 'must be text; put a value that begins with [ or { in quotes' })
  .refine((value) => value !== MASK, `cannot be ${MASK}; to keep a stored value, list the name under secrets`)
  .meta({ type: ['string', 'number', 'boolean'] });

function byName<Value extends z.ZodType>(name: z.ZodString, value: Value): z.ZodRecord<z.ZodString, Value> {
  return z.record(name, value, {
    error: (issue) => (issue.code === 'invalid_key' ? `the name ${issue.issues[0]?.message}` : undefined),
  });
}

const declaration = z
  .strictObject({
    main: z.string().min(1).describe('A .ts, .js, .mjs or .wasm file, relative to this one.'),
    description: z.string().nullable().describe('What the function is for.'),
    trigger: trigger.describe(`What runs it: ${TRIGGER_FORMS}.`),
    config: settingsPatchSchema.nullable().describe('What is left out has its default.'),
    vars: z
      .record(z.string(), variableValue.nullable())
      .nullable()
      .describe('Variables, taken as written. Under an environment, null removes one.'),
    secrets: z
      .array(variableName, {
        error: 'must be a list of names, such as [API_KEY]; values stay out of this file',
      })
      .nullable()
      .describe('Variables whose values come from --env-file or the shell, or else stay as they are stored.'),
    webhook_secret_from: variableName.describe("The variable that holds a webhook trigger's secret."),
    verify_token_from: variableName.describe("The variable that holds a webhook trigger's verify_token."),
  })
  .partial()
  .meta({ id: 'Function' });

const functions = byName(nameSchema, declaration).nullable();

const environment = z
  .strictObject({
    url: z
      .string()
      .refine(
        (text) => /^https?:\/\/[^@?#]+$/i.test(text) && URL.canParse(text),
        'must be a URL such as https://annal.example.com',
      )
      .describe('Apply refuses any other server. It never chooses the server.'),
    functions: functions.describe('What differs here. Mappings are merged; a list or a trigger is replaced.'),
  })
  .partial();

function withoutExtensions(value: unknown): unknown {
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).filter(([key]) => !key.startsWith('x-')))
    : value;
}

export const manifestSchema = z.preprocess(
  withoutExtensions,
  z
    .strictObject(
      {
        functions: functions.describe('The functions of every environment, by name.'),
        environments: byName(z.string().regex(NAME_PATTERN, NAME_RULE), environment.nullable()).nullable(),
      },
      {
        error: ({ code }) =>
          code === 'invalid_type' ? 'the file must be a mapping that has "functions:"' : undefined,
      },
    )
    .partial()
    .meta({
      title: 'annal.yaml',
      patternProperties: { '^x-': { description: 'Ignored: a place for anchors.' } },
    }),
);
