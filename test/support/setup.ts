import fc from 'fast-check';

// A fixed seed makes a failure repeatable; TEST_SEED explores other cases.
fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 20261221) });
