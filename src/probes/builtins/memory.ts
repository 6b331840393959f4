import { containerMemory, rechecked } from '../../system/host/container.ts';
import type { Host } from '../../system/host/host.ts';
import { type Memory, readMemory } from '../../system/host/proc.ts';
import { reclaimableArc } from '../../system/host/zfs.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { fromHost, measured, percent, samplesOf } from './reading.ts';

const samples = {
  used_percent: {
    unit: '%',
    help: 'The share that is not available. Cache that the kernel or ZFS can drop is not in use.',
  },
  available_bytes: { unit: 'B', help: 'What programs can still get without swapping.' },
  total_bytes: { unit: 'B', help: "The memory that the kernel manages, or a container's limit." },
  swap_used_bytes: { unit: 'B', help: 'Swap in use.' },
  swap_used_percent: { unit: '%', help: 'The share of swap in use. Absent on a host without swap.' },
};

export const memory: Builtin = defineBuiltin({
  name: 'MEMORY',
  summary: 'Memory and swap in use, as free counts them.',
  samples,
  create: ({ host }) => {
    const read = memoryReader(host);
    return fromHost(() => {
      const { total, available, swapTotal, swapFree } = read();
      const swapUsed = Math.max(0, swapTotal - swapFree);
      return measured(
        samplesOf(samples, {
          used_percent: percent(total - available, total),
          available_bytes: available,
          total_bytes: total,
          swap_used_bytes: swapUsed,
          swap_used_percent: percent(swapUsed, swapTotal),
        }),
      );
    });
  },
});

function memoryReader(host: Host): () => Memory {
  const hasArc = rechecked(host, () => reclaimableArc(host) !== undefined);
  const isLimited = rechecked(host, () => containerMemory(host, readMemory(host)) !== undefined);
  return () => {
    const whole = readMemory(host);
    if (hasArc()) whole.available = Math.min(whole.total, whole.available + (reclaimableArc(host) ?? 0));
    return (isLimited() && containerMemory(host, whole)) || whole;
  };
}
