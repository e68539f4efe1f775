import type { DatabaseChange, Handler } from 'annal';

export default {
  async database({ new: user }: DatabaseChange<{ name?: string; email?: string }>, env) {
    if (!user?.email) return;
    const reply = await fetch(env.MAIL_URL, {
      method: 'POST',
      headers: {
        authorization: `Bearer ${env.MAIL_KEY}`,
        'content-type': 'application/json',
        // The same on every attempt, so a retry sends no second mail.
        'idempotency-key': String(env.ANNAL_DELIVERY_ID),
      },
      body: JSON.stringify({ to: user.email, subject: `Welcome, ${user.name ?? 'there'}` }),
    });
    // Throwing fails the attempt, and Annal tries again.
    if (!reply.ok) throw new Error(`The mail service answered ${reply.status}`);
  },
} satisfies Handler<{ MAIL_URL: string; MAIL_KEY: string }>;
