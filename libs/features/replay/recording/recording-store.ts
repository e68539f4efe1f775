import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { FunctionLifetime } from '#features/invocation-log';
import { Vault } from '#platform/secrets';
import { Settings } from '#platform/settings';
import { BlobStore } from '#storage/blobs';
import { RowStore, type Table, tableWrite } from '#storage/row-store';
import { decodePack, encodePack } from '../domain/pack';
import type { Recording } from '../domain/recording';

/** The index entry of one sealed blob of recordings. */
export interface RecordingPack {
  function_id: string;
  created_version: number;
  /** Oldest first. */
  ids: string[];
  bytes: number;
  time: number;
}

const packsTable: Table<RecordingPack> = {
  name: 'recordings',
  columns: { time: ({ time }) => time },
  indexes: [['time']],
};

export const RECORDING_TABLES: Table<never>[] = [packsTable];

const PAGE = 200;

function keyOf({ function_id, ids }: RecordingPack): string {
  return `${function_id}/${ids.at(-1)}`;
}

function blobKeyOf(pack: RecordingPack): string {
  return `recordings/${keyOf(pack)}`;
}

/** Recordings, in sealed packs, within each function's bounds. */
@Injectable()
export class RecordingStore implements OnModuleInit {
  constructor(
    private readonly records: RowStore,
    private readonly blobs: BlobStore,
    private readonly vault: Vault,
    private readonly settings: Settings,
  ) {}

  onModuleInit(): Promise<void> {
    return this.records.create(RECORDING_TABLES);
  }

  /** The index entry goes first, so that a crash never leaves a blob that nothing would expire. */
  async save({ id, created_version }: FunctionLifetime, recordings: Recording[]): Promise<void> {
    const sealed = (await this.vault.sealer()).bytes(encodePack(recordings), id);
    const pack = {
      function_id: id,
      created_version,
      ids: recordings.map(({ id }) => id),
      bytes: sealed.length,
      time: Date.now(),
    };
    await this.records.write([tableWrite(packsTable, [{ key: keyOf(pack), revision: '', value: pack }])]);
    await this.blobs.put(blobKeyOf(pack), sealed);
  }

  /** Empty if the pack was pruned since it was listed. */
  async load(pack: RecordingPack): Promise<Recording[]> {
    const sealed = await this.blobs.get(blobKeyOf(pack));
    return sealed ? decodePack(this.vault.openBytes(sealed, pack.function_id)) : [];
  }

  /** Newest first, each pack with those of its ids that are within the bounds: none, for one that is due to go. */
  async *packsOf({
    id,
    created_version,
  }: FunctionLifetime): AsyncGenerator<{ pack: RecordingPack; kept: string[] }> {
    let { maxRecordings: room, maxRecordingBytes: bytesLeft } = this.settings;
    const cutoff = Date.now() - this.settings.recordingRetentionMs;
    for (let below = `${id}/~`; ;) {
      const rows = await this.records.find(packsTable, {
        where: { key: { above: `${id}/`, below } },
        descending: true,
        limit: PAGE,
      });
      for (const { key, value: pack } of rows) {
        below = key;
        const isCurrent = pack.created_version >= created_version && pack.time >= cutoff;
        if (isCurrent) bytesLeft -= pack.bytes;
        const isLive = isCurrent && bytesLeft >= 0;
        const kept = isLive ? pack.ids.toReversed().slice(0, room) : [];
        room -= kept.length;
        yield { pack, kept };
      }
      if (rows.length < PAGE) return;
    }
  }

  async prune(lifetime: FunctionLifetime): Promise<void> {
    for await (const { pack, kept } of this.packsOf(lifetime)) if (kept.length === 0) await this.remove(pack);
  }

  /** Recordings expire with invocation records. */
  async expire(signal: AbortSignal): Promise<void> {
    const query = {
      where: { time: { below: Date.now() - this.settings.recordingRetentionMs } },
      orderBy: 'time',
      limit: PAGE,
    };
    for (let found = PAGE; found === PAGE && !signal.aborted;) {
      const rows = await this.records.find(packsTable, query);
      for (const { value } of rows) await this.remove(value);
      found = rows.length;
    }
  }

  private async remove(pack: RecordingPack): Promise<void> {
    await this.blobs.remove(blobKeyOf(pack));
    await this.records.remove(packsTable, { key: keyOf(pack) });
  }
}
