import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { EXIT, UserError } from '../base/errors.ts';
import { writeAtomically } from '../base/files/atomic-write.ts';
import { parseJsonObject } from '../base/text/json.ts';

/** It says that a cortex's data is in a database, and which kit names that. */
const DATABASE_MARK = 'database.json';

export function isCortexState(stateDir: string): boolean {
  return existsSync(join(stateDir, 'accounts.db')) || existsSync(join(stateDir, DATABASE_MARK));
}

/** The kit that names the database of the cortex that last used this folder. Undefined if it had none. */
export function databaseKit(stateDir: string): string | undefined {
  const path = join(stateDir, DATABASE_MARK);
  if (!existsSync(path)) return undefined;
  const kit = parseJsonObject(readFileSync(path, 'utf8'))?.kit;
  if (typeof kit === 'string') return kit;
  throw new UserError(`${path} is damaged; restart the cortex, which writes it again`, EXIT.data);
}

/** Without a kit it removes the mark. An embedded store that `cortex migrate` left behind is then read again. */
export function markDatabase(stateDir: string, kit: string | undefined): void {
  const path = join(stateDir, DATABASE_MARK);
  if (kit !== undefined) writeAtomically(path, `${JSON.stringify({ version: 1, kit })}\n`);
  else if (existsSync(path)) rmSync(path);
}

/** For what works only on the files of an embedded store. `advice` says what to do instead. */
export function refuseDatabaseState(stateDir: string, advice: string): void {
  if (databaseKit(stateDir) !== undefined)
    throw new UserError(`${stateDir} belongs to a cortex whose data is in PostgreSQL; ${advice}`, EXIT.usage);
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
