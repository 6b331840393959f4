import { countOwnDescriptors } from '../../system/host/processes.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { measured, percent, samplesOf } from './reading.ts';

const samples = {
  cpu_percent: { unit: '%', help: "The agent's own CPU time since the previous run, without scripts. 100 is one CPU." },
  rss_bytes: { unit: 'B', help: 'Its resident memory.' },
  descriptors: { help: 'Its open files and sockets.' },
  lateness_seconds: { unit: 's', help: 'The longest that a run started after its time, since the previous run.' },
  running: { help: 'Runs under way.' },
  queued: { help: 'Runs that wait for a place under `concurrency`.' },
  unstored: { help: 'Results that wait in memory because the store cannot be written.' },
  unsent: { help: 'Notifications that are not yet delivered.' },
  backlog: { help: 'Results that the slowest output has yet to send.' },
  failing_outputs: { help: 'Outputs that cannot send.' },
  store_bytes: { unit: 'B', help: 'The size of the store.' },
};

export const agent: Builtin = defineBuiltin({
  name: 'AGENT',
  summary: "The agent's own cost and, in the daemon, its lateness and backlog.",
  samples,
  rates: true,
  create: ({ host, agent: view }) => {
    let previous: { cpuMs: number; time: number } | undefined;
    return () => {
      const { user, system } = process.cpuUsage();
      const [before, now] = [previous, { cpuMs: (user + system) / 1000, time: host.kernel.now() }];
      previous = now;
      const vitals = view.vitals();
      return measured(
        samplesOf(samples, {
          cpu_percent: before && percent(now.cpuMs - before.cpuMs, now.time - before.time),
          rss_bytes: process.memoryUsage.rss(),
          descriptors: countOwnDescriptors(),
          lateness_seconds: vitals && Math.round(vitals.latenessMs) / 1000,
          running: vitals?.running,
          queued: vitals?.queued,
          unstored: vitals?.unstored,
          unsent: vitals?.unsent,
          backlog: vitals?.backlog,
          failing_outputs: vitals?.failingOutputs,
          store_bytes: vitals?.storeBytes,
        }),
      );
    };
  },
});
