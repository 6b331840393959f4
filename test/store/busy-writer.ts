// A stand-in for the daemon, for tests to kill. It prints the number of each result once that is committed.
import { spawn } from 'node:child_process';
import { writeSync } from 'node:fs';
import { lockState } from '../../src/store/lock.ts';
import { Store } from '../../src/store/store.ts';

const [dir, start, withChild] = process.argv.slice(2);
lockState(dir);
const store = Store.open(dir, ({ message }) => console.error(message));
if (withChild) writeSync(1, `child ${spawn('sleep', ['60'], { stdio: 'ignore' }).pid}\n`);
for (let count = Number(store.latest('web1')[0]?.message ?? 0) + 1; ; count++) {
  const time = Number(start) + count;
  const outcome = count % 3 === 0 ? 'failure' : 'success';
  const run = { time: new Date(time).toISOString(), host: 'web1', probe: 'CPU', run_id: `r${count}`, attempts: 1 };
  const result = { ...run, outcome, status: 'ok', message: String(count), duration_ms: 1 } as const;
  store.add({ result, day: '2999-01-01', durable: false });
  store.commit();
  writeSync(1, `${count}\n`);
  // Two days on, so that every call packs a block.
  if (count % 5 === 0) store.maintain({ ageMs: 1e10, bytes: 1e9 }, time + 2 * 86_400_000);
}
