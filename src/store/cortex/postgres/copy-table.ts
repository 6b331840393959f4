import { isDeepStrictEqual } from 'node:util';
import { EXIT, UserError } from '../../../base/errors.ts';
import type { SqlValue } from '../sql.ts';
import type { Queries } from './connection.ts';

export type Row = Record<string, SqlValue>;

export async function primaryKeyOf(db: Queries, table: string): Promise<string[]> {
  const { rows } = await db.query<{ name: string }>(
    `SELECT attname AS name FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS key (number, place), pg_attribute
     WHERE conrelid = $1::regclass AND contype = 'p' AND attrelid = conrelid AND attnum = number ORDER BY place`,
    table,
  );
  if (rows.length === 0) throw new Error(`the table ${table} has no primary key`);
  return rows.map(({ name }) => name);
}

export function quotedList(columns: string[]): string {
  return columns.map((name) => `"${name}"`).join(', ');
}

/**
 * Inserts the rows that the table lacks, reads every row back, and returns their number. It throws a `UserError` unless the
 * table then holds exactly these rows.
 */
export async function copyTable(
  db: Queries,
  table: string,
  pages: Iterable<Row[]> | AsyncIterable<Row[]>,
): Promise<number> {
  const key = await primaryKeyOf(db, table);
  const given = `json_populate_recordset(NULL::${table}, $1)`;
  const differs = (how: string): UserError =>
    new UserError(`the copy of the table ${table} ${how}; the embedded store is unchanged`, EXIT.data);
  let count = 0;
  for await (const page of pages) {
    const columns = Object.keys(page[0] ?? {});
    if (columns.length === 0) continue;
    const rows = page.map((row) => comparable(row, columns));
    const keyOf = (row: Row): string => JSON.stringify(key.map((name) => row[name]));
    const readBack = async (): Promise<Map<string, Row>> => {
      const sql = `SELECT ${table}.* FROM ${table} JOIN (SELECT ${quotedList(key)} FROM ${given}) AS wanted USING (${quotedList(key)})`;
      const found = await db.query<Row>(sql, JSON.stringify(rows, key));
      return new Map(found.rows.map((row) => [keyOf(row), comparable(row, columns)]));
    };
    let stored = await readBack();
    const missing = rows.filter((row) => !stored.has(keyOf(row)));
    if (missing.length > 0) {
      const names = quotedList(columns);
      await db.query(`INSERT INTO ${table} (${names}) SELECT ${names} FROM ${given}`, JSON.stringify(missing));
      stored = await readBack();
    }
    const wrong = rows.find((row) => !isDeepStrictEqual(row, stored.get(keyOf(row))));
    if (wrong !== undefined) throw differs('has a row that differs from its source');
    count += rows.length;
  }
  const total = (await db.query<{ count: number }>(`SELECT count(*) FROM ${table}`)).rows[0]?.count;
  if (total !== count) throw differs(`has ${total} rows, and its source ${count}`);
  return count;
}

/** Bytes become the text that PostgreSQL reads as a bytea. */
function comparable(row: Row, columns: string[]): Row {
  const plain = (value: SqlValue = null): SqlValue =>
    value instanceof Uint8Array ? `\\x${Buffer.from(value).toString('hex')}` : value;
  return Object.fromEntries(columns.map((name) => [name, plain(row[name])]));
}
