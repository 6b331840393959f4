import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { EXIT, UserError } from '../base/errors.ts';

export function isCortexState(stateDir: string): boolean {
  return existsSync(join(stateDir, 'accounts.db'));
}

export function refuseAgentState(stateDir: string): void {
  if (isCortexState(stateDir) || !existsSync(join(stateDir, 'last-good-config.json'))) return;
  throw new UserError(
    `${stateDir} holds an agent's state; give the cortex a folder of its own with --state`,
    EXIT.usage,
  );
}

/** For what only an agent does. `advice` says what to do instead. */
export function refuseCortexState(stateDir: string, advice: string): void {
  if (isCortexState(stateDir)) throw new UserError(`${stateDir} is a cortex's state; ${advice}`, EXIT.usage);
}
