import type { Problem } from '#base/errors';
import { isObject, type JsonObject, mergePatch, own } from '#base/json';
import type { Declaration, Manifest } from './manifest';
import { triggerIn } from './schema';

/** The trigger's settings that can come from a variable, each with the field that names the variable. */
export const WEBHOOK_SECRETS = [
  ['secret', 'webhook_secret_from'],
  ['verify_token', 'verify_token_from'],
] as const;

/** A function as one environment is to have it. */
export interface WantedFunction extends Pick<Declaration, 'webhook_secret_from' | 'verify_token_from'> {
  name: string;
  main: string;
  description: string;
  /** In the API's form. */
  trigger: JsonObject;
  config: JsonObject;
  vars: Record<string, string>;
  secrets: string[];
  /** Where in the file a field such as `config.timeout` is set, or else would be. */
  pathOf: (field?: string) => string;
}

interface Layer {
  path: string;
  declaration: Declaration;
}

/** The common declaration, then the environment's own. */
function layersOf({ content }: Manifest, environment: string, name: string): Layer[] {
  const section = own(content.environments ?? {}, environment);
  return [
    { path: `functions.${name}`, declaration: own(content.functions ?? {}, name) },
    {
      path: `environments.${environment}.functions.${name}`,
      declaration: own(section?.functions ?? {}, name),
    },
  ].filter((layer): layer is Layer => layer.declaration !== undefined);
}

/** An environment may make a secret of a variable, or the reverse. */
function variablesOf(layers: Layer[], problems: Problem[]): Pick<WantedFunction, 'vars' | 'secrets'> {
  const vars = new Map<string, string>();
  let secrets = new Set<string>();
  for (const { path, declaration } of layers) {
    if (declaration.secrets) secrets = new Set(declaration.secrets);
    for (const [name, value] of Object.entries(declaration.vars ?? {})) {
      const report = (message: string): number => problems.push({ path: `${path}.vars.${name}`, message });
      if (declaration.secrets?.includes(name)) report('is under "secrets" too; keep one of the two');
      const wasSet = [vars.delete(name), secrets.delete(name)].includes(true);
      if (value !== null) vars.set(name, value);
      else if (!wasSet)
        report(
          'has no value; write "" for an empty one, and put null, ~ or a value that begins with # in quotes',
        );
    }
    for (const name of secrets) vars.delete(name);
  }
  return { vars: Object.fromEntries(vars), secrets: [...secrets] };
}

function resolve(manifest: Manifest, name: string, layers: Layer[], problems: Problem[]): WantedFunction {
  const declarations = layers.map(({ declaration }) => declaration);
  const merged = Object.assign({}, ...declarations) as Declaration;
  const pathOf = (field?: string): string => {
    const steps = field?.split('.') ?? [];
    const pathIn = ({ path }: Layer, length: number): string => [path, ...steps.slice(0, length)].join('.');
    // A list or a trigger is replaced whole, so a later layer that has any of it has all of it.
    const depth = steps[0] === 'trigger' ? 1 : steps.length;
    const layer =
      layers.findLast((candidate) => field && manifest.has(pathIn(candidate, depth))) ?? layers[0];
    return pathIn(layer as Layer, steps.length);
  };
  const trigger = triggerIn(merged.trigger ?? 'http') as JsonObject;
  if (merged.main === undefined)
    problems.push({
      path: pathOf(),
      message:
        'needs "main", such as main: src/index.ts; if it is meant to change a function above, check its name',
    });
  for (const [setting, field] of WEBHOOK_SECRETS) {
    const written = isObject(trigger.Webhook) ? trigger.Webhook[setting] : undefined;
    if (typeof written === 'string' && /^\$(\{.*\}|\w+)$/s.test(written))
      problems.push({
        path: pathOf(`trigger.Webhook.${setting}`),
        message: `nothing is substituted here; name the variable in ${field}`,
      });
    const isInherited = layers.length > 1 && declarations[1]?.[field] === undefined;
    if (merged[field] !== undefined && !trigger.Webhook && !isInherited)
      problems.push({
        path: pathOf(field),
        message: 'needs a webhook trigger; add "trigger: webhook", or remove it',
      });
  }
  return {
    ...merged,
    ...variablesOf(layers, problems),
    name,
    main: merged.main ?? '',
    // Or an editor that composes accents differently would make a change that nobody can see.
    description: merged.description?.normalize() ?? '',
    trigger,
    config: declarations.reduce<JsonObject>(
      (config, layer) => mergePatch(config, layer.config ?? {}) as JsonObject,
      {},
    ),
    pathOf,
  };
}

/** The functions of one environment, in the file's order. A mistake in any environment's part refuses the file. */
export function functionsIn(manifest: Manifest, environment: string): WantedFunction[] {
  const { functions, environments } = manifest.content;
  const problems: Problem[] = [];
  const resolveAll = (id: string): WantedFunction[] =>
    Object.keys({ ...functions, ...own(environments ?? {}, id)?.functions }).map((name) =>
      resolve(manifest, name, layersOf(manifest, id, name), problems),
    );
  const wanted = resolveAll(environment);
  for (const id of Object.keys(environments ?? {})) resolveAll(id);
  if (problems.length > 0)
    throw manifest.refusal([...new Map(problems.map((problem) => [problem.path, problem])).values()]);
  return wanted;
}
