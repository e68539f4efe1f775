import type { Handler } from 'annal';

export default {
  async fetch(request) {
    const { name } = (await request.json()) as { name: string };
    return Response.json({ message: `Hello, ${name}!` });
  },
} satisfies Handler;
