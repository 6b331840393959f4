import { agent } from './agent.ts';
import type { Builtin } from './builtin.ts';
import { clockSync } from './clock-sync.ts';
import { cpu } from './cpu.ts';
import { diskIo } from './disk-io.ts';
import { diskSpace } from './disk-space.ts';
import { dns } from './dns.ts';
import { file } from './file.ts';
import { hardware } from './hardware.ts';
import { heartbeat } from './heartbeat.ts';
import { http } from './http.ts';
import { inventory } from './inventory.ts';
import { load } from './load.ts';
import { memory } from './memory.ts';
import { network } from './network.ts';
import { ping } from './ping.ts';
import { pressure } from './pressure.ts';
import { namedProcess } from './process.ts';
import { processCount } from './process-count.ts';
import { systemdUnits } from './systemd-units.ts';
import { tcp } from './tcp.ts';
import { temperature } from './temperature.ts';
import { tlsExpiry } from './tls-expiry.ts';
import { uptime } from './uptime.ts';

/** The built-ins that the daemon always has in memory. It loads the others of all.ts when a probe needs one. */
export const CORE_BUILTINS: readonly Builtin[] = [
  cpu,
  load,
  memory,
  diskSpace,
  diskIo,
  network,
  processCount,
  uptime,
  hardware,
  inventory,
  namedProcess,
  file,
  pressure,
  temperature,
  clockSync,
  agent,
  http,
  tcp,
  ping,
  dns,
  tlsExpiry,
  systemdUnits,
  heartbeat,
];
