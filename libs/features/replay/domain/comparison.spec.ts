import type { Divergence } from '#sandbox';
import { compare, type ReplayedCall } from './comparison';
import type { ReplayResult } from './report';

const SECRET = 'sk_live_4242424242';
const kept = (text: string | Buffer, size = Buffer.byteLength(text)) => ({
  size,
  base64: Buffer.from(text).toString('base64'),
});
const answers = (body: string, headers: string[] = []) => ({
  reply: { status: 200, headers, body: Buffer.from(body) },
});
const sent = (
  recordedBody: Divergence['recordedBody'],
  replayedBody: Divergence['replayedBody'],
): Divergence => ({
  kind: 'request_body_changed',
  method: 'POST',
  url: 'https://pay.example/',
  recordedBody,
  replayedBody,
});

function textOf(call: Partial<ReplayedCall>): string {
  const usual = {
    id: 'a',
    version: 1,
    input: Buffer.from(''),
    recorded: answers(''),
    replayed: answers(''),
    divergences: [],
  };
  return compare({ ...usual, ...call }, { secrets: [SECRET, 'sk_live_replaced'], effects: true }).whole;
}
const resultOf = (call: Partial<ReplayedCall>) => JSON.parse(textOf(call)) as ReplayResult;
const requestOf = (...bodies: Parameters<typeof sent>) =>
  resultOf({ divergences: [sent(...bodies)] }).divergences[0];

it.each([
  ['9007199254740993', '9007199254740992'],
  ['0.10000000000000000001', '0.1'],
  ['1e400', '2e400'],
  ['19.90', '19.91'],
  ['9007199254740993', '"9007199254740993"'],
])('shows %s against %s with its digits, in an output and in a request', (old, now) => {
  const [before, after] = [`{"id":${old}}`, `{"id":${now}}`];
  const changes = `"changes":[{"path":"/id","op":"replace","old":${old},"new":${now}}]`;
  expect(textOf({ recorded: answers(before), replayed: answers(after) })).toContain(changes);
  expect(textOf({ divergences: [sent(kept(before), kept(after))] })).toContain(changes);
});

it('gives no diff of what only looks like JSON', () => {
  expect(resultOf({ recorded: answers('[01]'), replayed: answers('[2]') }).changes).toBeUndefined();
});

it.each(['\n', '\r\n', '\\n', '%0A'])(
  'masks a secret with %j in it in every part of a result',
  (lineBreak) => {
    const broken = `sk_live_42${lineBreak}42424242`;
    const json = JSON.stringify({ [broken]: broken });
    const result = resultOf({
      input: Buffer.from(broken),
      recorded: answers(json, ['x-key', broken]),
      replayed: { ...answers('{}'), failure: { code: 'FUNCTION_ERROR', message: broken } },
      divergences: [
        { ...sent(kept(json), kept('{}')), url: `https://pay.example/${broken}` },
        { ...sent(kept(broken), undefined), kind: 'request_not_made' },
      ],
    });
    expect(result.divergences[0]?.changes).toEqual([{ path: '/***', op: 'remove', old: '***' }]);
    expect(JSON.stringify(result)).not.toMatch(/sk_live|4242/);
  },
);

describe('a request body that differs', () => {
  it('is compared by its fields if it is a form', () => {
    expect(requestOf(kept('amount=100&to=a+b'), kept('amount=1000&to=a+b'))?.changes).toEqual([
      { path: '/amount', op: 'replace', old: '100', new: '1000' },
    ]);
  });

  it('is shown from near the difference, and as base64 if it is not text', () => {
    const start = 'x'.repeat(100_000);
    expect(requestOf(kept(`${start}old`), kept(`${start}new`))?.replayed_body).toEqual({
      body: `${'x'.repeat(256)}new`,
      size: 100_003,
      offset: 100_000 - 256,
    });
    expect(requestOf(kept(Buffer.of(0xff)), kept('a'))?.recorded_body).toEqual({
      body: '/w==',
      size: 1,
      is_base64: true,
    });
  });

  it.each([
    ['only a hash', undefined, kept('new')],
    ['too large', kept('start', 1e6), kept('start', 2e6)],
    ['only in a secret', kept(`key=${SECRET}`), kept('key=sk_live_replaced')],
    ['another order', kept('{"a":1,"b":2}'), kept('{"b":2,"a":1}')],
  ])('says why it has no diff: %s', (note, before, after) => {
    expect(resultOf({ divergences: [sent(before, after)] })).toMatchObject({
      outcome: 'changed',
      divergences: [{ note: expect.stringContaining(note) as string }],
    });
  });

  it('takes bounded room, however many there are', () => {
    const divergences = Array<Divergence>(100).fill(sent(kept('a'.repeat(20_000)), kept('b'.repeat(20_000))));
    const text = textOf({ divergences });
    expect(text.length).toBeLessThan(320 * 1024);
    expect((JSON.parse(text) as ReplayResult).divergences[99]?.note).toContain('no room');
  });
});
