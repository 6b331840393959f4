import { readLoad } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, samplesOf } from './reading.ts';

const samples = {
  load1: { help: 'Threads that ran, or waited for a CPU or a disk, averaged over 1 minute.' },
  load5: { help: 'The same over 5 minutes.' },
  load15: { help: 'The same over 15 minutes.' },
};

export const load: Builtin = defineBuiltin({
  name: 'LOAD',
  summary: 'The load averages, as uptime shows them.',
  samples,
  create: ({ host }) => fromHost(() => measured(samplesOf(samples, readLoad(host)))),
});
