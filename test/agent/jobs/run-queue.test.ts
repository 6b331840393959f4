import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type QueuedRun, RunQueue } from '../../../src/agent/jobs/run-queue.ts';

test('whatever the order of ends, no lock is held twice, the limit holds, and every run gets its turn', () => {
  const locks = fc.array(fc.subarray(['a', 'b', 'c']), { maxLength: 12 });
  const property = fc.property(
    locks,
    fc.integer({ min: 1, max: 4 }),
    fc.infiniteStream(fc.nat()),
    (wanted, limit, picks) => {
      const queue = new RunQueue();
      queue.limit = limit;
      const running: QueuedRun[] = [];
      const started: QueuedRun[] = [];
      const runs = wanted.map((locks, index) => {
        const run: QueuedRun = {
          title: `JOB${index}`,
          locks,
          isJob: true,
          readiness: () => ({ kind: 'ready' }),
          onWait: () => {},
          onBlock: () => {},
          onAdmit: () => void [running.push(run), started.push(run)],
        };
        queue.add(run);
        return run;
      });
      for (queue.advance(); running.length > 0; queue.advance()) {
        const held = running.flatMap((run) => run.locks);
        expect(new Set(held).size).toBe(held.length);
        expect(running.length).toBeLessThanOrEqual(limit);
        queue.release(running.splice(picks.next().value % running.length, 1)[0]);
      }
      expect(started).toHaveLength(runs.length);
      const holders = (list: QueuedRun[]) => list.filter((run) => run.locks.includes('a')).map(({ title }) => title);
      expect(holders(started)).toEqual(holders(runs));
    },
  );
  fc.assert(property, { seed: 14 });
});
