import { zValidator } from '@hono/zod-validator';
import type { Env } from 'annal';
import { Hono } from 'hono';
import * as z from 'zod';

const todoSchema = z.object({
  title: z.string().trim().min(1).max(200),
  done: z.boolean().default(false),
});

const app = new Hono<{ Bindings: Env }>();

app.get('/', (c) => c.json({ name: 'todo-api', todos: '/todos' }));

app.get('/todos', async (c) => {
  const { keys, cursor } = await c.env.KV.list({ prefix: 'todo/', cursor: c.req.query('cursor'), limit: 20 });
  const todos = await Promise.all(keys.map(({ name }) => c.env.KV.get(name, 'json')));
  return c.json({ todos: todos.filter((todo) => todo !== null), cursor });
});

app.post('/todos', zValidator('json', todoSchema), async (c) => {
  const todo = { id: await c.env.KV.increment('last-id'), ...c.req.valid('json') };
  await c.env.KV.put(`todo/${todo.id}`, JSON.stringify(todo));
  return c.json(todo, 201);
});

app.get('/todos/:id{[0-9]+}', async (c) => {
  const todo = await c.env.KV.get<object>(`todo/${c.req.param('id')}`, 'json');
  return todo ? c.json(todo) : c.json({ error: 'No such todo' }, 404);
});

app.delete('/todos/:id{[0-9]+}', async (c) => {
  await c.env.KV.delete(`todo/${c.req.param('id')}`);
  return c.body(null, 204);
});

export default app;
