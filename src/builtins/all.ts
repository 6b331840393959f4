import type { Builtin } from './builtin.ts';
import { cpu } from './cpu.ts';
import { diskIo } from './disk-io.ts';
import { diskSpace } from './disk-space.ts';
import { hardware } from './hardware.ts';
import { load } from './load.ts';
import { memory } from './memory.ts';
import { network } from './network.ts';
import { processCount } from './process-count.ts';
import { uptime } from './uptime.ts';

export const BUILTINS: readonly Builtin[] = [
  cpu,
  load,
  memory,
  diskSpace,
  diskIo,
  network,
  processCount,
  uptime,
  hardware,
];

export function findBuiltin(name: string): Builtin | undefined {
  return BUILTINS.find((builtin) => builtin.name === name);
}
