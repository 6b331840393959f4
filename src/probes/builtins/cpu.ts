import type { Sample } from '../../model/result.ts';
import { type CpuUsage, containerCpus, containerCpuUsage, rechecked } from '../../system/host/container.ts';
import { type CpuTimes, readCpuTimes } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, percent, samplesOf } from './reading.ts';

const samples = {
  busy_percent: {
    unit: '%',
    help: "Time that was neither idle nor waiting for I/O. 100 means every CPU, or all of a container's limit.",
  },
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
    let previousUsage: (CpuUsage & { atMs: number }) | undefined;
    const cpuLimit = rechecked(host, () => containerCpus(host));
    return fromHost(() => {
      const cpus = cpuLimit();
      const usageBefore = previousUsage;
      previousUsage = cpus === undefined ? undefined : { ...containerCpuUsage(host), atMs: host.kernel.now() };
      if (cpus !== undefined && previousUsage !== undefined) {
        previous = undefined;
        if (usageBefore === undefined) return measured([]);
        return measured(
          sharesOfLimit(usageBefore, previousUsage, (cpus * (previousUsage.atMs - usageBefore.atMs)) / 1000),
        );
      }
      const before = previous;
      previous = readCpuTimes(host);
      return measured(before === undefined ? [] : shares(before, previous));
    });
  },
});

/** The kernel keeps no idle, waiting or stolen time for a container. */
function sharesOfLimit(before: CpuUsage, now: CpuUsage, allowedSeconds: number): Sample[] {
  const [user, system] = [now.user - before.user, now.system - before.system];
  if (user < 0 || system < 0) return [];
  // A quota is enforced period by period, so a short span can hold a little more than its share.
  const whole = Math.max(allowedSeconds, user + system);
  return samplesOf(samples, {
    busy_percent: percent(user + system, whole),
    user_percent: percent(user, whole),
    system_percent: percent(system, whole),
  });
}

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
