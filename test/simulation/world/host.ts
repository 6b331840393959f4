// Stands in for the parts of a start that look at the real host, or that cost too much to repeat.
import { realsettingsSchema } from '../../../src/config/schema.ts';

let schema: unknown;

export const endLeftovers = async (): Promise<number> => 0;
export const pruneJobFiles = async (): Promise<void> => {};
export const hasControlSocket = (): boolean => true;

/** Every history has its kit in the same folder, so one schema serves them all. */
export function settingsSchema(kinds) {
  schema ??= realsettingsSchema(kinds);
  return schema;
}
