import { readPressure } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, samplesOf } from './reading.ts';

const labels = ['resource'];
const samples = {
  some_percent: {
    unit: '%',
    labels,
    help: 'Time in the last minute in which some task waited for `cpu`, `memory` or `io`.',
  },
  full_percent: {
    unit: '%',
    labels,
    help: 'Time in the last minute in which every task with work waited. Absent for `cpu`.',
  },
};

export const pressure: Builtin = defineBuiltin({
  name: 'PRESSURE',
  summary: "How much work waits for CPU, memory or I/O, from the kernel's pressure stall information.",
  samples,
  create: ({ host }) =>
    fromHost(() =>
      measured(
        ['cpu', 'memory', 'io'].flatMap((resource) => {
          const { some, full } = readPressure(host, resource);
          // For the host as a whole, the kernel prints a `full` for the CPU that is always zero.
          const values = { some_percent: some, full_percent: resource === 'cpu' ? undefined : full };
          return samplesOf(samples, values, { resource });
        }),
      ),
    ),
});
