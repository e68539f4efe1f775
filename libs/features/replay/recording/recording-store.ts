import { Injectable, type OnModuleInit } from '@nestjs/common';
import { inGroups, takeTurn } from '#base/async';
import type { FunctionLifetime } from '#features/invocation-log';
import { Vault } from '#platform/secrets';
import { Settings } from '#platform/settings';
import { BlobStore } from '#storage/blobs';
import { readRange, RowStore, type Table, tableWrite } from '#storage/row-store';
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

const BLOB_PREFIX = 'recordings/';
const PAGE = 200;
const PAGE_BYTES = 1024 * 1024;

function keyOf({ function_id, ids }: RecordingPack): string {
  return `${function_id}/${ids.at(-1)}`;
}

function blobKeyOf(pack: RecordingPack): string {
  return BLOB_PREFIX + keyOf(pack);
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
    const sealer = await this.vault.sealer();
    await takeTurn();
    const plain = encodePack(recordings);
    await takeTurn();
    const sealed = sealer.bytes(plain, id);
    const pack = {
      function_id: id,
      created_version,
      ids: recordings.map(({ id }) => id),
      bytes: sealed.length,
      time: Date.now(),
    };
    await this.records.write([tableWrite(packsTable, [{ key: keyOf(pack), revision: '', value: pack }])]);
    await this.blobs.put(blobKeyOf(pack), sealed);
    // The pack may have been pruned while its blob was on the way.
    if ((await this.records.count(packsTable, { key: keyOf(pack) })) === 0)
      await this.blobs.remove(blobKeyOf(pack));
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
    const range = { above: `${id}/`, below: `${id}/~`, descending: true };
    for await (const rows of readRange(this.records, packsTable, range)) {
      for (const { value: pack } of rows) {
        const isCurrent = pack.created_version >= created_version && pack.time >= cutoff;
        if (isCurrent) bytesLeft -= pack.bytes;
        const isLive = isCurrent && bytesLeft >= 0;
        const kept = isLive ? pack.ids.toReversed().slice(0, room) : [];
        room -= kept.length;
        yield { pack, kept };
      }
    }
  }

  async prune(lifetime: FunctionLifetime): Promise<void> {
    const due: string[] = [];
    for await (const { pack, kept } of this.packsOf(lifetime)) {
      if (kept.length === 0) due.push(keyOf(pack));
      if (due.length === PAGE) await this.remove(due.splice(0));
    }
    await this.remove(due);
  }

  async expire(signal: AbortSignal): Promise<void> {
    const query = {
      where: { time: { below: Date.now() - this.settings.recordingRetentionMs } },
      orderBy: 'time',
      limit: PAGE,
    };
    while (!signal.aborted) {
      const { rows, isCut } = await this.records.findWithin(packsTable, query, PAGE_BYTES);
      await this.remove(rows.map(({ key }) => key));
      if (rows.length < PAGE && !isCut) return;
    }
  }

  /** Blobs go before their entries in case of a crash, and again after them in case one was still being saved. */
  private async remove(keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    const removeBlobs = (): Promise<unknown> => inGroups(keys, (key) => this.blobs.remove(BLOB_PREFIX + key));
    await removeBlobs();
    await this.records.remove(packsTable, { key: { oneOf: keys } });
    await removeBlobs();
  }
}
