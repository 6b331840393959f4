import type * as NodeCron from 'node-cron';

let loaded: typeof NodeCron | undefined;

/** The build gives node-cron a file of its own, which is read only here. A kit without `cron:` never pays for it. */
export function nodeCron(): typeof NodeCron {
  loaded ??= require('node-cron') as typeof NodeCron;
  return loaded;
}
