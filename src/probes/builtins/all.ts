import type { Builtin } from './builtin.ts';
import { CORE_BUILTINS } from './core.ts';
import { mysql } from './services/mysql.ts';
import { nginx } from './services/nginx.ts';
import { postgresql } from './services/postgresql.ts';
import { redis } from './services/redis.ts';

export const BUILTINS: readonly Builtin[] = [...CORE_BUILTINS, postgresql, mysql, redis, nginx];

export function findBuiltin(name: string): Builtin | undefined {
  return BUILTINS.find((builtin) => builtin.name === name);
}
