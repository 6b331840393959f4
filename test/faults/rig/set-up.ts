import { readlinkSync } from 'node:fs';
import { IS_SHORT, SEED } from './random.ts';

export function setup() {
  const { OUTER_MOUNTS } = process.env;
  if (!OUTER_MOUNTS || OUTER_MOUNTS === readlinkSync('/proc/self/ns/mnt')) {
    throw new Error('The fault tests mount things, and need a namespace for that: use `npm run test:faults`');
  }
  console.log(`The ${IS_SHORT ? 'short' : 'full'} form, with SEED=${SEED}`);
}
