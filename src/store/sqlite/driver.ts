import { createRequire } from 'node:module';
import type * as Addon from '@photostructure/sqlite';
import { errorMessage, UserError } from '../../base/errors.ts';

/** The first Node whose own SQLite has all that the store uses, and loads without a warning. */
const BUILT_IN_SINCE = [24, 15] as const;

const own = builtIn();

/** Node's own SQLite where it has one, and else the addon with the same API, which needs glibc 2.29. */
export const DatabaseSync: typeof Addon.DatabaseSync = (own ?? addon()).DatabaseSync;

/** The addon binds a 32-bit whole number as an INTEGER. Node binds it as a REAL, which divides and prints otherwise. */
export function bindable<Value>(value: Value): Value | bigint {
  return own !== undefined && typeof value === 'number' && Object.is(value | 0, value) ? BigInt(value) : value;
}

function builtIn(): typeof Addon | undefined {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  const [sinceMajor, sinceMinor] = BUILT_IN_SINCE;
  if (major < sinceMajor || (major === sinceMajor && minor < sinceMinor)) return undefined;
  return process.getBuiltinModule('node:sqlite') as typeof Addon | undefined;
}

function addon(): typeof Addon {
  try {
    return createRequire(import.meta.url)('@photostructure/sqlite');
  } catch (error) {
    const [cause] = errorMessage(error).split('\n');
    throw new UserError(
      `SQLite cannot be loaded on this Node (${cause}). Use the .deb, the portable folder, or Node ${BUILT_IN_SINCE.join('.')} or later.`,
    );
  }
}
