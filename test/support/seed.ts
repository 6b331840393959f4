import fc from 'fast-check';

// Property tests are repeatable. SEED tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221) });
