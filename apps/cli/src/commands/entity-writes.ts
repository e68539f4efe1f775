import type { Command } from 'commander';
import type { JsonObject } from '#base/json';
import type { ApiReply, Entity, EntityVersionSummary } from '#host/api-types';
import { at, Client } from '../client/client';
import { CliError, EXIT } from '../errors';
import { jsonOption } from '../input/json-file';
import { versionNumber } from '../input/values';
import { changeOf, printChangeLines } from '../output/changes';
import { bold, green, say } from '../output/print';
import { apiCommand, changeCommand, type ChangeOptions, show } from './define';
import { keyHeader, keyOption, type KeyOptions } from './idempotency';
import { afterWrite } from './written';

const JSON_FORMS = 'JSON, @file, or - for standard input';

interface ContentOptions extends ChangeOptions {
  name?: string;
  description?: string;
  data?: string;
  metadata?: string;
}

/** Works for a deleted entity too. */
export async function latestVersion(client: Client, id: string): Promise<number> {
  const [latest] = await client.get<EntityVersionSummary[]>(at`/api/entities/${id}/versions`, { limit: 1 });
  return latest?.version ?? 0;
}

/** A deletion cannot be restored, and never follows another. */
async function versionBefore(client: Client, id: string, latest: number): Promise<number> {
  const query = { from_version: latest, limit: 2 };
  const earlier = await client.get<EntityVersionSummary[]>(at`/api/entities/${id}/versions`, query);
  const found = earlier.find(({ change_type }) => change_type !== 'delete');
  if (found) return found.version;
  throw new CliError(`${id} has no earlier version to go back to.`, EXIT.conflict);
}

async function readContent({ name, description, data, metadata }: ContentOptions): Promise<JsonObject> {
  return {
    ...(name !== undefined && { name }),
    ...(description !== undefined && { description }),
    ...(data !== undefined && { data: await jsonOption(data, '--data', 'data') }),
    ...(metadata !== undefined && { metadata: await jsonOption(metadata, '--metadata', 'metadata') }),
  };
}

async function printChangesIn(client: Client, { id, current_version: to }: Entity): Promise<void> {
  const diff = await afterWrite(
    client.get<ApiReply<'diffEntity'>>(at`/api/entities/${id}/diff`, { from: to - 1, to }),
  );
  if (diff?.changes.length === 0) say('  Its content is as it was.');
  printChangeLines(diff?.changes.map(changeOf) ?? []);
}

async function create(
  entity_type: string,
  name: string,
  options: ContentOptions & KeyOptions,
): Promise<void> {
  const json = { entity_type, name, ...(await readContent(options)), change_summary: options.reason };
  await show(
    options,
    new Client().json<Entity>('POST', '/api/entities', { json, headers: keyHeader(options) }),
    ({ id }) => say(green('Created '), bold(name), ` with the id ${id}`),
  );
}

async function update(id: string, options: ContentOptions): Promise<void> {
  const edit = await readContent(options);
  if (Object.keys(edit).length === 0)
    throw new CliError('There is nothing to change. Give --data, --name, --description or --metadata.');
  const client = new Client();
  let before: number | undefined;
  const write = async (): Promise<Entity> => {
    const { name, data, current_version } = await client.get<Entity>(at`/api/entities/${id}`);
    before = current_version;
    const json = { name, data, ...edit, change_summary: options.reason };
    return client.json('PUT', at`/api/entities/${id}`, {
      json,
      ifVersion: options.ifVersion ?? current_version,
    });
  };
  await show(options, write(), async (entity) => {
    const { name, current_version } = entity;
    if (current_version === before) return say(bold(name), ` is unchanged, at v${before}.`);
    say(green('Updated '), bold(name), `, now at v${current_version}.`);
    await printChangesIn(client, entity);
  });
}

async function remove(id: string, options: ChangeOptions): Promise<void> {
  const client = new Client();
  const write = async (): Promise<object> => {
    const ifVersion = options.ifVersion ?? (await latestVersion(client, id));
    await client.send('DELETE', at`/api/entities/${id}`, {
      query: { change_summary: options.reason },
      ifVersion,
    });
    return { id, deleted: true };
  };
  await show(options, write(), () => say(green('Deleted '), bold(id), '.'));
}

async function rollback(id: string, given: number | undefined, options: ChangeOptions): Promise<void> {
  const client = new Client();
  let target = given;
  const write = async (): Promise<Entity> => {
    const ifVersion = options.ifVersion ?? (await latestVersion(client, id));
    target ??= await versionBefore(client, id, ifVersion);
    const json = { target_version: target, change_summary: options.reason };
    return client.json('POST', at`/api/entities/${id}/rollback`, { json, ifVersion });
  };
  await show(options, write(), async (entity) => {
    say(green('Rolled back '), bold(entity.name), ` to v${target}, as the new v${entity.current_version}.`);
    await printChangesIn(client, entity);
  });
}

function withNotes(command: Command): Command {
  return command.option('--description <text>', 'what it is for').option('--metadata <json>', JSON_FORMS);
}

export function addEntityWrites(entities: Command): void {
  withNotes(
    apiCommand(entities, 'create <type> <name>', 'create an entity').requiredOption(
      '-d, --data <json>',
      JSON_FORMS,
    ),
  )
    .option('-m, --reason <text>', 'why, for the history')
    .addOption(keyOption())
    .action(create);

  withNotes(
    changeCommand(entities, 'update <id>', 'replace the fields that you give').option(
      '-d, --data <json>',
      JSON_FORMS,
    ),
  )
    .option('--name <name>', 'a new name')
    .action(update);

  changeCommand(entities, 'delete <id>', 'delete an entity, keeping its history').action(remove);

  changeCommand(entities, 'rollback <id>', 'restore an earlier version, as a new one')
    .argument('[version]', 'default: the one before the latest', versionNumber)
    .action(rollback);
}
