import type { Database } from '../../sqlite/database.ts';
import { ALL_TABLES } from '../tables/all.ts';
import type { Tables } from '../tables/define.ts';

/** The SQL that brings the tables of one file up to date. Empty if they are. Run it in the transaction that read it. */
export function pendingMigrations(db: Database, place: Tables['place']): string[] {
  const hasVersions = db.number("SELECT count(*) FROM sqlite_schema WHERE name = 'table_versions'") > 0;
  return ALL_TABLES.filter((tables) => tables.place === place && !tables.isInFileSchema).flatMap(
    ({ name, migrations }) => {
      const version = hasVersions ? db.number('SELECT version FROM table_versions WHERE name = ?', name) : 0;
      if (version >= migrations.length) return [];
      return [
        'CREATE TABLE IF NOT EXISTS table_versions (name TEXT PRIMARY KEY, version INTEGER NOT NULL)',
        ...migrations.slice(version),
        `INSERT OR REPLACE INTO table_versions VALUES ('${name}', ${migrations.length})`,
      ];
    },
  );
}

export function migrateTables(db: Database, place: Tables['place']): void {
  for (const sql of pendingMigrations(db, place)) db.exec(sql);
}
