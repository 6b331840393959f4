import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { askDaemon } from '../../service/control.ts';
import { lockState } from '../../store/lock.ts';
import { printJson, printLine, printNote } from '../output.ts';
import { openCortexState } from './context.ts';

export function defineMigrate(command: Command): void {
  command.option('--json', 'print the counts as a line of JSON').action(migrate);
}

async function migrate({ json }: { json?: boolean }, command: Command): Promise<void> {
  const { kit, state } = (await openCortexState(command)).folders;
  const { requireSettings, settingsPath } = await import('../../cortex/settings.ts');
  const { database } = requireSettings(kit);
  if (database === undefined)
    throw new UserError(`${settingsPath(kit)} names no database; add "database: { url: { file: PATH } }"`, EXIT.kit);
  if ((await askDaemon(state, 'health', {})) !== undefined)
    throw new UserError(`a cortex is running on ${state}; stop it first. Agents keep their results meanwhile.`);
  const { openConnections } = await import('../../cortex/open-storage.ts');
  const { migrateToPostgres } = await import('../../store/cortex/postgres/migrate.ts');
  const unlock = lockState(state);
  const db = await openConnections(database);
  try {
    const { wasDone, rows } = await migrateToPostgres({
      db,
      stateDir: state,
      onTable: (table, count) => json || printLine(`${table}: ${counted(count, 'row')} copied and read back`),
      onWarning: (message) => printNote(printable(message)),
    });
    if (json) printJson({ already_done: wasDone, rows });
    else if (wasDone) printLine(printable(`The database has had its copy of ${state} already; nothing was changed.`));
    else printLine(printable(`The database is ready; start the cortex. ${state} is unchanged.`));
  } finally {
    db.close();
    unlock();
  }
}
