import { describeOnPair, useServer } from '../support/annal';
import { expectError } from '../support/api';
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
});
