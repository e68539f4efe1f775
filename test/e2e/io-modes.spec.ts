import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { describeOnPair, useServer } from '../support/annal';
import { type Answer, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { command, ECHO, echoes, environmentIn, prints, printsEnvironment, write } from '../support/guests';

describeOnPair('cgi and json I/O', () => {
  const on = useServer();
  const cgi = async (output: string) =>
    on.api.invoke(await on.api.create(await echoes(), { config: { io: 'cgi' } }), output);
  const json = async (output: string) =>
    on.api.invoke(await on.api.create(await prints(output), { config: { io: 'json' } }));

  it('gives a CGI guest any method, its sub-path and its query', async () => {
    const name = await on.api.create(await printsEnvironment('\n'), { config: { io: 'cgi' } });
    const answer = await on.api.send('PUT', `/functions/v1/invoke/${name}/a%20b/c?x=1&y=%26`, {
      body: 'four',
      headers: { 'content-type': 'text/csv' },
    });
    expect(environmentIn(answer.text)).toMatchObject({
      REQUEST_METHOD: 'PUT',
      SCRIPT_NAME: `/functions/v1/invoke/${name}`,
      PATH_INFO: '/a b/c',
      X_RAW_PATH_INFO: '/a%20b/c',
      QUERY_STRING: 'x=1&y=%26',
      CONTENT_LENGTH: '4',
      CONTENT_TYPE: 'text/csv',
      SERVER_NAME: '127.0.0.1',
      SERVER_PORT: new URL(on.api.url).port,
      REMOTE_ADDR: '127.0.0.1',
      X_FULL_URL: `${on.api.url}/functions/v1/invoke/${name}/a%20b/c?x=1&y=%26`,
    });
  });

  it('sends CGI headers in any case and line end, but never those that the gateway owns', async () => {
    const answer = await cgi(
      'STATUS: 404 Not Found\r\ncontent-TYPE: text/html\nSet-Cookie: a=1\nSet-Cookie: b=2\n' +
        'Content-Security-Policy: default-src *\nContent-Length: 1\nX-Function-Version: 9\r\n\r\n<p>gone\n\n</p>',
    );
    expect([answer.status, answer.text, answer.headers.getSetCookie()]).toEqual([
      404,
      '<p>gone\n\n</p>',
      ['a=1', 'b=2'],
    ]);
    expect(Object.fromEntries(answer.headers)).toMatchObject({
      'content-type': 'text/html',
      'content-security-policy': 'sandbox',
      'x-function-version': '1',
    });
    const moved = await cgi('Location: /elsewhere\n\n');
    expect([moved.status, moved.headers.get('location')]).toEqual([302, '/elsewhere']);
    expect((await cgi('Status: 204\n\nignored')).status).toBe(204);
  });

  it.each([
    ['just text', 'blank line'],
    ['hello\n\nbody', 'line 1'],
    ['Status: 99\n\n', 'status'],
    ['Bad Name: x\n\n', 'character'],
    ['X-A: one\rX-B: two\n\n', 'character'],
  ])('refuses the CGI output %j', async (output, cause) => {
    expectError(await cgi(output), 500, 'FUNCTION_ERROR', cause);
  });

  it("passes on a guest's 5xx and logs it as an error", async () => {
    const name = await on.api.create(await prints('Status: 502\n\nupstream'), { config: { io: 'cgi' } });
    expect(await on.api.invoke(name)).toMatchObject({ status: 502, text: 'upstream' });
    await eventually(async () =>
      expect((await on.api.read(`${name}/invocations`)).invocations).toMatchObject([
        { status: 'error', error_message: expect.stringContaining('502') },
      ]),
    );
  });

  it('gives a JSON guest the whole request, with a body that is not text as base64', async () => {
    const wrapper = await command(`${write(1, 8)} ${ECHO} ${write(1, 1, 8)}`, '{"body":}');
    const name = await on.api.create(wrapper, { config: { io: 'json', environment: { A: '1' } } });
    const answer = await on.api.invoke(`${name}/x?a=1&a=2&b=%C3%A9`, 'héllo', {
      cookie: 'c=1',
      'x-tag': 't',
    });
    expect(answer.body).toEqual({
      trigger: 'http',
      method: 'POST',
      path: '/x',
      query: { a: '1,2', b: 'é' },
      headers: expect.objectContaining({ 'x-tag': 't' }),
      body: 'héllo',
      env: { A: '1' },
      user_id: 'ops-1',
      request_id: answer.headers.get('x-invocation-id'),
    });
    expect(Object.keys(answer.body.headers).filter((header) => /cookie|authorization/.test(header))).toEqual(
      [],
    );
    expect((await on.api.invoke(name, Buffer.from([0xff, 0]))).body).toMatchObject({
      body: '/wA=',
      is_base64: true,
    });
  });

  it("sends a JSON guest's status, headers and body", async () => {
    const created = await json('{"statusCode": 201, "headers": {"X-Made": "yes"}, "body": {"a": [1]}}');
    expect([created.status, created.headers.get('x-made'), created.body]).toEqual([201, 'yes', { a: [1] }]);
    expect((await json('{"body": "/wA=", "is_base64": true}')).bytes).toEqual(Buffer.from([0xff, 0]));
    expectError(await json('plain'), 500, 'FUNCTION_ERROR', 'JSON object');
    expectError(
      await json('{"body": "", "headers": {"a": "b\\r\\nc: d"}}'),
      500,
      'FUNCTION_ERROR',
      'character',
    );
  });

  const headerText = (answer: Answer, name: string) =>
    Buffer.from(answer.headers.get(name) ?? '', 'latin1').toString();

  it('keeps the digits of every number, to a JSON guest and from it', async () => {
    const numbers = '[9007199254740993,1.000000000000000001,1e400,-0,1.0,1E3,0.0000001]';
    const answer = await json(
      `\ufeff{"statusCode": 201.0, "headers": {"X-Id": 9007199254740993, "X-V": [3.10, "a"]}, "body": { "id": ${numbers} }}`,
    );
    expect([answer.status, answer.text]).toEqual([201, `{"id":${numbers}}`]);
    expect([answer.headers.get('x-id'), answer.headers.get('x-v')]).toEqual(['9007199254740993', '3.10, a']);
    expect((await json('{"body":1.10}')).text).toBe('1.10');

    // The input is an output too, whose body is the request's.
    const echo = await on.api.create(await echoes(), { config: { io: 'json' } });
    expect((await on.api.invoke(echo, numbers)).text).toBe(numbers);
    const large = `[${Array(2000).fill(numbers).join()}]`;
    expect((await json(`{"body":${large}}`)).text).toBe(large);
  });

  it("honours Lambda's isBase64Encoded", async () => {
    expect((await json('{"body": "/wA=", "isBase64Encoded": true}')).bytes).toEqual(Buffer.from([0xff, 0]));
    expect((await json('{"body": "/wA=", "isBase64Encoded": false}')).text).toBe('/wA=');
  });

  it("names what it ignores in the call's log, with secrets masked", async () => {
    const output = {
      status: 503,
      'hunter2-secret': 1,
      isBase64Encoded: 'true',
      headers: { Upgrade: 'h2c', 'Content-Length': '1' },
      body: 'down',
    };
    const name = await on.api.create(await prints(JSON.stringify(output)), {
      config: { io: 'json', environment: { KEY: 'hunter2-secret' } },
    });
    const answer = await on.api.invoke(name);
    expect([answer.status, answer.text]).toEqual([200, 'down']);
    const { logs } = await eventually(() =>
      on.api.read(`${name}/invocations/${answer.headers.get('x-invocation-id')}`),
    );
    expect(logs).toEqual(
      ['key "status"', 'key "***"', 'key "isBase64Encoded"', 'header "upgrade"'].map((named) => ({
        level: 'warn',
        message: expect.stringContaining(named),
      })),
    );
  });

  it.each(['ok', 'x'.repeat(5000), ''])('sends headers that are not ASCII, with body %#', async (body) => {
    const headers = { 'Content-Disposition': 'attachment; filename="請求書.pdf"', 'X-Word': 'voilà' };
    const head = Object.entries(headers).map(([name, value]) => `${name}: ${value}\n`);
    for (const answer of [
      await cgi(`${head.join('')}\n${body}`),
      await json(JSON.stringify({ headers, body })),
    ]) {
      expect([answer.status, answer.text]).toEqual([200, body]);
      for (const [name, value] of Object.entries(headers)) expect(headerText(answer, name)).toBe(value);
    }
  });

  it("passes on a CGI header's bytes that are not UTF-8", async () => {
    const name = await on.api.create(await echoes(), { config: { io: 'cgi' } });
    const answer = await on.api.invoke(name, Buffer.from('Content-Disposition: café\n\nok', 'latin1'));
    expect(answer.headers.get('content-disposition')).toBe('café');
  });

  it('gives a guest headers, paths and queries that are not ASCII', async () => {
    const send = async (name: string, rest = encodeURI('/請求/書?é=à') + '&b=%C3%A9+1&latin=caf%E9') => {
      const socket = connect(Number(new URL(on.api.url).port), '127.0.0.1');
      socket.write(
        `GET /functions/v1/invoke/${name}${rest} HTTP/1.1\r\nHost: annal\r\n` +
          `Authorization: Bearer ${on.api.token}\r\nX-Name: Zoë 山田\r\nConnection: close\r\n\r\n`,
      );
      return String(await buffer(socket)).split('\r\n\r\n')[1] ?? '';
    };
    const variables = await send(
      await on.api.create(await printsEnvironment('\n'), { config: { io: 'cgi' } }),
    );
    expect(environmentIn(variables)).toMatchObject({
      PATH_INFO: '/請求/書',
      QUERY_STRING: '%C3%A9=%C3%A0&b=%C3%A9+1&latin=caf%E9',
      HTTP_X_NAME: 'Zoë 山田',
    });
    const wrapper = await command(`${write(1, 8)} ${ECHO} ${write(1, 1, 8)}`, '{"body":}');
    expect(JSON.parse(await send(await on.api.create(wrapper, { config: { io: 'json' } })))).toMatchObject({
      path: '/請求/書',
      query: { é: 'à', b: 'é 1', latin: 'caf%E9' },
      headers: { 'x-name': 'Zoë 山田' },
    });
    expect(await send('any', '?é')).toContain('percent-encode');
  });

  it.each([
    ['cgi', 'Content-Length: 10\n\n', '10', '0'],
    ['cgi', 'Content-Length: 10\n\nfour', '4', '4'],
    ['cgi', 'Content-Length: ten\n\n', '0', '0'],
    ['json', '{"statusCode": 200, "headers": {"content-length": 10}}', '10', '0'],
  ])('gives the length of %s output %j as %s to HEAD and %s to GET', async (io, output, ...lengths) => {
    const path = `/functions/v1/invoke/${await on.api.create(await prints(output), { config: { io } })}`;
    const answers = [await on.api.send('HEAD', path), await on.api.get(path)];
    expect(answers.map(({ headers }) => headers.get('content-length'))).toEqual(lengths);
  });
});
