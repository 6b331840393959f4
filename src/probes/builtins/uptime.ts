import { readUptime } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, samplesOf } from './reading.ts';

const samples = { seconds: { unit: 's', help: 'Time since the host booted, suspended time included.' } };

export const uptime: Builtin = defineBuiltin({
  name: 'UPTIME',
  summary: 'Time since the host booted.',
  samples,
  create: ({ host }) => fromHost(() => measured(samplesOf(samples, { seconds: readUptime(host) }))),
});
