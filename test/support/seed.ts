import fc from 'fast-check';

// What the shipped kit does must not depend on what this machine runs. Booted machines do not inherit this.
process.env.PROBE_AGENT_DISCOVER = 'off';

// Property tests are repeatable. SEED tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20261221) });
