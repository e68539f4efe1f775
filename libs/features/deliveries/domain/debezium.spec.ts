import fc from 'fast-check';
import { parsePostedChanges } from './posted-changes';

let arrivals = 1000;

function change(source: object, rest: object = {}) {
  const event = {
    op: 'u',
    after: { id: 1 },
    ts_ms: 5,
    source: { name: 'shop', table: 'users', ...source },
    ...rest,
  };
  // Each arrives as if before the last, so that only its position can put it in order.
  const arrival = { timestamp: '2027-01-15T09:30:00.000Z', sequence: String(1e9 - arrivals++) };
  return parsePostedChanges(JSON.stringify(event), arrival)[0];
}

const committed = (commit: number | null, lsn: number) => ({
  lsn,
  sequence: JSON.stringify([commit && `${commit}`, `${lsn}`]),
});

describe("Debezium's changes", () => {
  it.each([
    ['PostgreSQL', [{ lsn: 999 }, { lsn: 1000 }]],
    [
      'interleaved transactions',
      [committed(null, 50), committed(90, 70), committed(95, 60), committed(null, 99)],
    ],
    [
      'MySQL',
      [
        { file: 'binlog.999999', pos: 900, row: 9 },
        { file: 'binlog.999999', pos: 900, row: 10 },
        { file: 'binlog.999999', pos: 1000, row: 0 },
        { file: 'binlog.1000000', pos: 4, row: 0 },
      ],
    ],
    [
      'SQL Server',
      [
        { commit_lsn: '0000002b:000002e3:0009', change_lsn: '0000002b:000002e3:0008', event_serial_no: 1 },
        { commit_lsn: '0000002b:000002e3:0009', change_lsn: '0000002b:000002e3:0008', event_serial_no: 2 },
        { commit_lsn: '0000002b:000002e3:000a', change_lsn: '0000002b:000002e3:0002', event_serial_no: 1 },
      ],
    ],
    [
      'Oracle',
      [
        { commit_scn: '99', scn: '98' },
        { commit_scn: '100', scn: '97' },
      ],
    ],
    [
      'MongoDB',
      [
        { ts_ms: 1000, ord: 9 },
        { ts_ms: 1000, ord: 10 },
        { ts_ms: 2000, ord: 1 },
      ],
    ],
  ])('sort by their position: %s', (_, sources) => {
    const changes = sources.map((source) => change(source));
    const sequences = changes.map(({ sequence }) => sequence);
    expect([...sequences].sort()).toEqual(sequences);
    expect(new Set(changes.map(({ cause }) => String(cause))).size).toBe(sources.length);
  });

  it('sort by any two log sequence numbers', () => {
    fc.assert(
      fc.property(fc.maxSafeNat(), fc.maxSafeNat(), (one, other) => {
        fc.pre(one !== other);
        expect(change({ lsn: one }).sequence < change({ lsn: other }).sequence).toBe(one < other);
      }),
    );
  });

  it('are known by position, table, operation and row', () => {
    const { cause } = change(committed(7, 9));
    expect(change(committed(null, 9), { ts_ms: 6 }).cause).toEqual(cause);
    for (const other of [
      change({ lsn: 9 }, { after: { id: 2 } }),
      change({ lsn: 9 }, { op: 'c' }),
      change({ lsn: 9, table: 'orders' }),
      change({ lsn: 9, schema: 'auth' }),
      change({ lsn: 9, name: 'another server' }),
    ])
      expect(other.cause).not.toEqual(cause);
    expect(change({ lsn: null, ts_ms: 1 }).cause).toBeUndefined();
  });

  it("keep the database's time and schema", () => {
    expect(change({ ts_ms: 1_800_000_000_000, db: 'shop', schema: 'public' })).toMatchObject({
      schema: 'public',
      timestamp: '1970-01-01T00:00:00.005Z',
      source_timestamp: '2027-01-15T08:00:00.000Z',
    });
    expect(change({ ts_ms: 0, db: 'shop' })).toMatchObject({ schema: 'shop', source_timestamp: null });
  });
});
