// A daemon that prints each step that the service takes it through. Its start lasts until stdin has a line.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { runService } from '../../src/service/service.ts';
import { StoreWriter } from '../../src/service/store-writer.ts';
import { defineState } from '../../src/store/state.ts';

const stateDir = process.argv[2];
const print = (line: string) => void writeSync(1, `${line}\n`);
const write = (_level: string, event: string, message: string) => print(`${event}: ${message}`);
const log = { write, configure() {}, flush() {}, close() {} };
// Runs after the service's own handler, so the test knows when a signal has been handled.
const echo = (signal: string) => process.on(signal, () => print(signal));

await runService('agent', stateDir, async () => {
  const writer = new StoreWriter({ stateDir, log });
  return {
    log,
    writer,
    async start() {
      for (const signal of ['SIGHUP', 'SIGTERM']) echo(signal);
      print('starting');
      if (String(await once(process.stdin, 'data')).startsWith('fail')) throw new Error('a bug');
      print('started');
    },
    reload: () => print('reloaded'),
    stop: async () => defineState<string>('last/')(writer.store.state).set('step', 'stop'),
  };
});
