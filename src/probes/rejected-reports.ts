import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorMessage } from '../base/errors.ts';
import type { RunError } from '../model/result.ts';

const KEEP = 5;
const MAX_BYTES = 4 * 1024 * 1024;
const KEPT_NAME = /^\d{8}T\d{6}\.\d{3}Z\.txt$/;

/**
 * Saves an invalid report in `rejected/` of a probe's state folder, and returns the error with that path added. Only
 * the newest few are kept. Without a folder, as in `once`, nothing is saved. It never throws.
 */
export function saveRejected(
  error: RunError,
  report: Buffer,
  stateDir: () => string | undefined,
  now: number,
): RunError {
  if (report.length === 0) return error;
  try {
    const dir = stateDir();
    if (dir === undefined) return error;
    const file = save(join(dir, 'rejected'), report.subarray(0, MAX_BYTES), now);
    return { ...error, message: `${error.message}; it is kept as ${file}` };
  } catch (cause) {
    return { ...error, message: `${error.message}; it could not be saved: ${errorMessage(cause)}` };
  }
}

function save(folder: string, content: Buffer, now: number): string {
  mkdirSync(folder, { recursive: true });
  const earlier = readdirSync(folder)
    .filter((name) => KEPT_NAME.test(name))
    .sort()
    .map((name) => join(folder, name));
  // Retries meet the same report again, and must not push the different ones out.
  const same = earlier.find((file) => readFileSync(file).equals(content));
  if (same !== undefined) return same;
  for (const file of earlier.slice(0, 1 - KEEP)) rmSync(file, { force: true });
  const file = join(folder, `${new Date(now).toISOString().replace(/[-:]/g, '')}.txt`);
  writeFileSync(file, content, { mode: 0o640 });
  return file;
}
