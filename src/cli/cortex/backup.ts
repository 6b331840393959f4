import { lchownSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import { printable } from '../../base/text/printable.ts';
import { counted, formatSize } from '../../base/text/quantity.ts';
import { refuseDatabaseState } from '../../service/state-folder.ts';
import { printLine } from '../output.ts';
import { becomeServiceUser } from '../service-user.ts';
import { foldersOf, newFoldersOf, requireCortex } from './context.ts';

export function defineBackup(command: Command): void {
  command
    .argument('<path>', 'a new file, or a folder for one with the time in its name')
    .action(async (target: string) => {
      const folders = foldersOf(command);
      // Stay root, to be able to write anywhere. SQLite gives its -wal and -shm files to the database's owner.
      if (process.getuid?.() !== 0) await becomeServiceUser(folders);
      requireCortex(folders);
      refuseDatabaseState(
        folders.state,
        'back the database up with pg_dump, and keep a copy of the join token and the certificate',
      );
      const path = (await import('../../cortex/backup.ts')).backUp(folders.state, target, Date.now());
      printLine(printable(`Wrote ${path} (${formatSize(statSync(path).size)}). It holds the cortex's secrets.`));
    });
}

export function defineRestore(command: Command): void {
  command.argument('<file>', 'a backup').action(async (file: string) => {
    const { restore, stage } = await import('../../cortex/backup.ts');
    const folders = newFoldersOf(command);
    const staging = stage(file, folders.state);
    const { uid, gid } = statSync(folders.state);
    if (process.getuid?.() === 0) lchownSync(staging, uid, gid);
    await becomeServiceUser(folders);
    printLine(
      printable(`Restored ${folders.state}, with results of ${counted(restore(staging, folders.state), 'host')}.`),
    );
  });
}
