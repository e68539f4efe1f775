import { AnnalError } from '#base/errors';
import { type ExactJson, type Places, stringifyExact } from '#base/json';
import type { Snapshot, Version, VersionedKind } from '#platform/versioning/domain';

export const ENTITY_KIND: VersionedKind<EntityContent> = {
  noun: 'entity',
  streamPrefix: 'ironflow:entity:',
  eventPrefix: 'Entity',
};

const MAX_BYTES = 512 * 1024;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

export interface EntityContent {
  entity_type: string;
  name: string;
  description: string;
  data: ExactJson;
  metadata: ExactJson;
}

export const ENTITY_VALUES: Places = { data: true, metadata: true };

export type EntityState = Snapshot<EntityContent>;
export type EntityVersion = Version<EntityContent>;

/** `description` and `metadata` keep their values when left out, and null empties them. */
export interface EntityEdit {
  name: string;
  data: ExactJson;
  description?: string | null;
  metadata?: ExactJson;
}

export function isEntityId(text: string): boolean {
  return UUID.test(text);
}

export function entityNotFound(id: string): AnnalError {
  return new AnnalError('ENTITY_NOT_FOUND', `No entity has the id ${JSON.stringify(id.slice(0, 100))}`);
}

export function contentOf({ entity_type, name, description, data, metadata }: EntityContent): EntityContent {
  return { entity_type, name, description, data, metadata };
}

/** Measured as compact JSON, so the limit does not depend on how a client lays its request out. */
export function checkSize(what: string, value: unknown): void {
  const bytes = Buffer.byteLength(stringifyExact(value));
  if (bytes <= MAX_BYTES) return;
  throw new AnnalError(
    'PAYLOAD_TOO_LARGE',
    `${what} may be at most 512 KiB (524,288 bytes) of JSON; this is ${bytes} bytes`,
  );
}

export function applyEdit(
  current: Pick<EntityContent, 'entity_type'> & Partial<EntityContent>,
  edit: EntityEdit,
): EntityContent {
  const content = {
    entity_type: current.entity_type,
    name: edit.name,
    description: (edit.description === undefined ? current.description : edit.description) ?? '',
    data: edit.data,
    metadata: (edit.metadata === undefined ? current.metadata : edit.metadata) ?? {},
  };
  checkSize("An entity's version", content);
  return content;
}
