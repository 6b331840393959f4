import { accountTables } from './accounts.ts';
import type { Tables } from './define.ts';
import { incidentTables } from './incidents.ts';

/** Every feature's tables, in the order in which they are created and copied. */
export const ALL_TABLES: readonly Tables[] = [
  // One on each line.
  accountTables,
  incidentTables,
];
