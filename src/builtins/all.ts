import type { Builtin } from './builtin.ts';

export const BUILTINS: readonly Builtin[] = [];

export function findBuiltin(name: string): Builtin | undefined {
  return BUILTINS.find((builtin) => builtin.name === name);
}
