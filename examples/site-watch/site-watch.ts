import type { Handler } from 'annal';

async function isUp(url: string): Promise<boolean> {
  try {
    return (await fetch(url, { signal: AbortSignal.timeout(3000) })).ok;
  } catch {
    return false;
  }
}

export default {
  async scheduled(_controller, env) {
    const check = async (url: string) => {
      const state = (await isUp(url)) ? 'up' : 'down';
      if (state === ((await env.KV.get(url)) ?? 'up')) return;
      const reply = await fetch(env.ALERT_URL, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ text: `${url} is ${state}` }),
      });
      if (!reply.ok) throw new Error(`The alert got status ${reply.status}`);
      // Only now, so that an alert which failed is sent on the next attempt.
      await env.KV.put(url, state);
    };
    await Promise.all(env.SITES.split(',').map(check));
  },
} satisfies Handler<{ SITES: string; ALERT_URL: string }>;
