import { inTurn } from '../../../base/in-turn.ts';
import type { Database } from '../../sqlite/database.ts';
import { type SqlDatabase, type SqlValue, sqlOf } from '../sql.ts';

/** Runs one statement on a SQLite connection, which may be in another thread. */
export type Execute = (kind: 'all' | 'run' | 'exec', sql: string, values: SqlValue[]) => unknown;

export function executeOn(db: Database): Execute {
  return (kind, sql, values) => {
    if (kind === 'all') return db.all<object>(sql, ...values).map((row) => ({ ...row }));
    return kind === 'run' ? db.run(sql, ...values) : db.exec(sql);
  };
}

/** There is one connection, so other calls wait while a transaction is open. */
export function sqliteDatabase(execute: Execute): SqlDatabase {
  const next = inTurn();
  const tx = sqlOf(
    async <Row>(sql: string, ...values: SqlValue[]) => (await execute('all', sql, values)) as Row[],
    async (sql, ...values) => (await execute('run', sql, values)) as number,
  );
  const exec = async (sql: string): Promise<unknown> => execute('exec', sql, []);
  return {
    all: (sql, ...values) => next(() => tx.all(sql, ...values)),
    get: (sql, ...values) => next(() => tx.get(sql, ...values)),
    run: (sql, ...values) => next(() => tx.run(sql, ...values)),
    transaction: (work) =>
      next(async () => {
        await exec('BEGIN IMMEDIATE');
        try {
          const value = await work(tx);
          await exec('COMMIT');
          return value;
        } catch (error) {
          // After some errors SQLite has already rolled back.
          await exec('ROLLBACK').catch(() => {});
          throw error;
        }
      }),
  };
}
