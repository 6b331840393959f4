import type { Builtin } from './builtin.ts';
import { CORE_BUILTINS } from './core.ts';
import { containers } from './services/containers.ts';
import { log } from './services/log.ts';
import { mysql } from './services/mysql.ts';
import { nginx } from './services/nginx.ts';
import { postgresql } from './services/postgresql.ts';
import { prometheus } from './services/prometheus.ts';
import { raid } from './services/raid.ts';
import { redis } from './services/redis.ts';
import { services } from './services/services.ts';
import { smart } from './services/smart.ts';
import { systemdTimers } from './services/systemd-timers.ts';

export const BUILTINS: readonly Builtin[] = [
  ...CORE_BUILTINS,
  postgresql,
  mysql,
  redis,
  nginx,
  prometheus,
  log,
  services,
  systemdTimers,
  containers,
  raid,
  smart,
];

export function findBuiltin(name: string): Builtin | undefined {
  return BUILTINS.find((builtin) => builtin.name === name);
}
