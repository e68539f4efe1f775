import assert from 'node:assert/strict';
import { test } from 'node:test';
import type { Env } from 'annal';
import handler from './main.ts';

// The handler uses only the web platform, so Node can call it directly.
async function greet(body: string, variables: Record<string, string> = {}): Promise<string> {
  const request = new Request('http://localhost/', { method: 'POST', body });
  return (await handler.fetch(request, variables as Env)).text();
}

test('greets the name in the body', async () => {
  assert.equal(await greet('world'), 'Hello, world!\n');
});

test('takes its greeting from a variable', async () => {
  assert.equal(await greet('', { GREETING: 'Bonjour' }), 'Bonjour, stranger!\n');
});
