import type * as NodeCron from 'node-cron';

let loaded: typeof NodeCron | undefined;

/** A require() is bundled like an import, but runs only when reached: a kit without `cron:` never pays for node-cron. */
export function nodeCron(): typeof NodeCron {
  if (loaded !== undefined) return loaded;
  // As it loads it reads __filename, which an ES bundle lacks, for background tasks that are never used here.
  Reflect.set(globalThis, '__filename', '');
  loaded = require('node-cron') as typeof NodeCron;
  Reflect.deleteProperty(globalThis, '__filename');
  return loaded;
}
