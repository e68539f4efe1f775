import type { Handler } from 'annal';
import Stripe from 'stripe';

export default {
  async fetch(request, env) {
    let event: Stripe.Event;
    try {
      const signature = request.headers.get('stripe-signature') ?? '';
      event = await Stripe.webhooks.constructEventAsync(
        await request.text(),
        signature,
        env.STRIPE_WEBHOOK_SECRET,
      );
    } catch (error) {
      if (!(error instanceof Stripe.errors.StripeSignatureVerificationError)) throw error;
      return new Response('The signature is wrong.', { status: 400 });
    }

    if (event.type === 'payment_intent.succeeded') {
      const { id, amount, currency } = event.data.object;
      // Stripe may send an event twice. Writing the same key again does no harm.
      await env.KV.put(`paid/${id}`, JSON.stringify({ amount, currency }));
      console.log(`${id} is paid`);
    }
    return Response.json({ received: true });
  },
} satisfies Handler<{ STRIPE_WEBHOOK_SECRET: string }>;
