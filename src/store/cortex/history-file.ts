import type { StoreReader } from '../reader.ts';
import { executeOn } from './embedded/sqlite-sql.ts';
import { type SqlReader, type SqlValue, storable } from './sql.ts';

/** The tables of a store.db that this thread has open, an agent's or a cortex's. A store that is yet to be made has no rows. */
export function historyOf(store: () => StoreReader): SqlReader {
  const all = async <Row>(sql: string, ...values: SqlValue[]): Promise<Row[]> => {
    const db = store().database;
    return db === undefined ? [] : (executeOn(db)('all', sql, storable(values)) as Row[]);
  };
  return { all, get: async <Row>(sql: string, ...values: SqlValue[]) => (await all<Row>(sql, ...values))[0] };
}
