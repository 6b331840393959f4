import { join } from 'node:path';
import { writeAtomically } from '../../src/base/files/atomic-write.ts';
import { scratch } from './scratch.ts';

/** A wall clock that only the programs which get its `env` see. It runs on from the time that it is set to. */
export function wallClock(start: number | string = Date.now()) {
  const file = join(scratch(), 'offset');
  const set = (time: number | string) => writeAtomically(file, `${new Date(time).getTime() - Date.now()}`);
  set(start);
  const preload = new URL('shifted-date.mjs', import.meta.url).href;
  return { set, env: { NODE_OPTIONS: `--import=${preload}`, CLOCK_OFFSET_FILE: file } };
}
