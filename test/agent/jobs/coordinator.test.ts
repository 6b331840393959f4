import { expect, onTestFinished, test, vi } from 'vitest';
import type { ActiveRun } from '../../../src/agent/active-run.ts';
import { JobCoordinator } from '../../../src/agent/jobs/coordinator.ts';
import { WatchedDatabase } from '../../../src/store/sqlite/watched-database.ts';
import { Store } from '../../../src/store/store.ts';
import { ownHost } from '../../../src/system/host/host.ts';
import { scratch } from '../../support/scratch.ts';

// test/vm/power-cuts.test.ts shows what happens otherwise: after a power cut the job runs a second time.
test("a job's start is flushed to the disk before its attempt begins", async () => {
  const store = Store.open(scratch(), () => {});
  const write = vi.spyOn(WatchedDatabase.prototype, 'write');
  onTestFinished(() => {
    write.mockRestore();
    store.close();
  });
  const coordinator = new JobCoordinator({
    store,
    hostName: 'web1',
    host: ownHost(),
    publish: () => store.commit(),
    runner: () => undefined,
    isActive: () => false,
    launch: () => {},
    skip: () => {},
  });
  const probe = { name: 'BACKUP', timing: { job: true } };
  let wasFlushed: boolean | undefined;
  const run = async (_start: unknown, { beforeAttempt }: { beforeAttempt: (attempt: number) => void }) => {
    beforeAttempt(1);
    wasFlushed = write.mock.lastCall?.[1];
    return {};
  };
  const active = { runner: { probe, run }, start: { probe, host: 'web1', id: '1', time: Date.now() } };

  const finished = coordinator.run(active as unknown as ActiveRun, 'schedule');
  coordinator.advance();
  await finished;
  expect(wasFlushed).toBe(true);
  expect(coordinator.storedRuns()).toMatchObject([{ run: { attempt: 1 } }]);
});
