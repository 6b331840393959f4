// Preloaded into a program under test. It moves the wall clock by the milliseconds in the file CLOCK_OFFSET_FILE.
import { readFileSync } from 'node:fs';

const realNow = Date.now;
const file = process.env.CLOCK_OFFSET_FILE;
const now = () => realNow() + Number(readFileSync(file, 'utf8'));

if (file !== undefined) {
  Date.now = now;
  globalThis.Date = new Proxy(Date, {
    construct: (target, args, newTarget) => Reflect.construct(target, args.length === 0 ? [now()] : args, newTarget),
  });
}
