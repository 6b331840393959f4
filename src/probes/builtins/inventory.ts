import { counted } from '../../base/text/quantity.ts';
import type { Identity } from '../../system/host/identity.ts';
import { readMemory } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import type { takeInventory } from './inventory.task.ts';
import { fromHost, samplesOf } from './reading.ts';

const samples = {
  cpu_threads: { help: 'Logical CPUs.' },
  cpu_cores: { help: 'Physical cores.' },
  memory_bytes: { unit: 'B', help: 'The memory that the kernel manages.' },
};

export const inventory: Builtin = defineBuiltin({
  name: 'INVENTORY',
  summary: 'A report of the OS, kernel, CPU, memory, addresses and machine model.',
  every: 'day',
  samples,
  create: ({ host }) =>
    fromHost(async ({ signal }) => {
      const { total } = readMemory(host);
      const { runTask } = await import('../../system/process/task.ts');
      const report = await runTask<typeof takeInventory>('inventory', host.root, { signal });
      const values = { cpu_threads: report.cpu.threads, cpu_cores: report.cpu.cores, memory_bytes: total };
      return { kind: 'read', reading: { message: summarize(report), samples: samplesOf(samples, values), report } };
    }),
});

function summarize({ os, kernel, cpu, memory, machine }: Identity): string {
  const parts = [
    os.description ?? os.name,
    kernel.release && `Linux ${kernel.release}`,
    cpu.threads && counted(cpu.threads, 'CPU'),
    `${memory.total_gib}GiB`,
    machine.model,
  ];
  return parts.filter(Boolean).join(', ');
}
