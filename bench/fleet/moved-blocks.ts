import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DAY, HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import { OffloadQueue, type OpenBlock } from '../../src/store/results/offload-queue.ts';
import { stubOf } from '../../src/store/results/sample-stubs.ts';
import { Store } from '../../src/store/store.ts';
import { madeUpResults } from '../made-up-host.ts';

/** The bytes of a host's packed day for each sample, with the values and after they have moved to an engine. */
export function packedBytesPerSample(): { held: number; moved: number } {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const store = Store.open(dir, ({ message }) => console.error(message));
  try {
    const [next, start] = [madeUpResults('host0'), Date.now() - DAY];
    for (let time = start; time < start + DAY; time += MINUTE) {
      for (const result of next(time)) store.add({ result, day: result.time.slice(0, 10), durable: false });
      if ((time + MINUTE - start) % HOUR === 0) while (store.maintain({ ageMs: 90 * DAY, bytes: 2 ** 40 }, time));
    }
    const handovers = new OffloadQueue((work) => store.transact(work));
    const blocks = (): OpenBlock[] =>
      handovers.probes().flatMap((probe) => {
        const all: OpenBlock[] = [];
        for (let block = handovers.blockAfter(probe); block; block = handovers.blockAfter(probe, block.row))
          all.push(block);
        return all;
      });
    const measure = (): number => {
      const bytes = blocks().reduce((sum, { row }) => sum + row.samples.length + row.details.length, 0);
      const samples = blocks().flatMap(({ entries }) => entries.flatMap(({ result }) => result.samples ?? []));
      return bytes / samples.length;
    };
    const held = measure();
    for (const block of blocks()) {
      for (const { result } of block.entries) result.samples = result.samples?.map(stubOf);
      handovers.rewrite(block);
    }
    return { held, moved: measure() };
  } finally {
    store.close();
    rmSync(dir, { recursive: true, force: true });
  }
}
