import type { Sample } from '../../model/result.ts';
import { type CpuTimes, readCpuTimes } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, percent, samplesOf } from './reading.ts';

const samples = {
  busy_percent: { unit: '%', help: 'Time that was neither idle nor waiting for I/O. 100 means every CPU.' },
  user_percent: { unit: '%', help: 'Time in programs, niced ones and guests included.' },
  system_percent: { unit: '%', help: 'Time in the kernel, interrupts included.' },
  iowait_percent: { unit: '%', help: 'Idle time while a disk request was outstanding.' },
  steal_percent: { unit: '%', help: 'Time that the hypervisor gave to other machines.' },
};

export const cpu: Builtin = defineBuiltin({
  name: 'CPU',
  summary: 'How the CPUs spent their time since the previous run.',
  samples,
  rates: true,
  create: ({ host }) => {
    let previous: CpuTimes | undefined;
    return fromHost(() => {
      const before = previous;
      previous = readCpuTimes(host);
      return measured(before === undefined ? [] : shares(before, previous));
    });
  },
});

function shares(before: CpuTimes, now: CpuTimes): Sample[] {
  const user = now.user - before.user;
  const system = now.system - before.system;
  // The kernel moves time between idle and iowait after the fact, and steal steps back when a guest migrates.
  const idle = Math.max(0, now.idle - before.idle);
  const iowait = Math.max(0, now.iowait - before.iowait);
  const steal = Math.max(0, now.steal - before.steal);
  const wasReset =
    user < 0 || system < 0 || (now.idle < before.idle && now.idle + now.iowait < before.idle + before.iowait);
  if (wasReset) return [];
  const total = user + system + idle + iowait + steal;
  return samplesOf(samples, {
    busy_percent: percent(user + system + steal, total),
    user_percent: percent(user, total),
    system_percent: percent(system, total),
    iowait_percent: percent(iowait, total),
    steal_percent: percent(steal, total),
  });
}
