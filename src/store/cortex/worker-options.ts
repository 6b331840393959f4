import type { WorkerOptions } from 'node:worker_threads';

/** On a large machine, Node 24 would let each thread's young generation grow to about 200 MB. */
export const WORKER_OPTIONS: WorkerOptions = { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 48 } };
