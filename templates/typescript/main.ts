import type { Handler } from 'annal';

export default {
  async fetch(request, env) {
    const name = (await request.text()).trim() || 'stranger';
    console.log(`greeting ${name}`);
    return new Response(`${env.GREETING ?? 'Hello'}, ${name}!\n`);
  },
} satisfies Handler;
