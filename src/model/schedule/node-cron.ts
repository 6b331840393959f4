import type * as NodeCron from 'node-cron';

let loaded: typeof NodeCron | undefined;

/** A require() is bundled like an import, but runs only when reached: a kit without `cron:` never pays for node-cron. */
export function nodeCron(): typeof NodeCron {
  loaded ??= require('node-cron') as typeof NodeCron;
  return loaded;
}
