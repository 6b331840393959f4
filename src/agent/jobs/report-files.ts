// The files that `wrap` leaves. Any user can write to their folder, so nothing about them is trusted but their owner.
import {
  chmodSync,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  mkdirSync,
  opendirSync,
  openSync,
  readSync,
  rmdirSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { errorMessage } from '../../base/errors.ts';
import { REPORTS_FOLDER_MODE } from '../../base/reports-folder.ts';
import { parseJsonObject } from '../../base/text/json.ts';
import { HOUR, MINUTE } from '../../base/text/quantity.ts';
import type { HeartbeatReport } from '../../model/heartbeat.ts';

const MAX_REPORT_BYTES = 4096;
export const MAX_FILES_AT_ONCE = 1000;

export type ReportFile = { file: string } & ({ uid: number; report: HeartbeatReport } | { problem: string });

export function makeReportsFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  chmodSync(folder, REPORTS_FOLDER_MODE);
}

/** Reads the reports in a folder, but for the files in `skipped`. */
export function readReports(folder: string, skipped: ReadonlySet<string>, now: number): ReportFile[] {
  const files: ReportFile[] = [];
  const listing = opendirSync(folder);
  try {
    for (let entry = listing.readSync(); entry && files.length < MAX_FILES_AT_ONCE; entry = listing.readSync()) {
      const file = entry.name;
      if (skipped.has(file) || isBeingWritten(folder, file)) continue;
      try {
        files.push({ file, ...readReport(join(folder, file), now) });
      } catch (error) {
        files.push({ file, problem: errorMessage(error) });
      }
    }
  } finally {
    listing.closeSync();
  }
  return files;
}

/** Returns whether it is gone. It never descends into a folder, whose owner could swap a part of the path. */
export function removeReport(folder: string, file: string): boolean {
  const path = join(folder, file);
  try {
    const stat = lstatSync(path, { throwIfNoEntry: false });
    if (stat !== undefined) (stat.isDirectory() ? rmdirSync : unlinkSync)(path);
    return true;
  } catch {
    return false;
  }
}

/** Both times are the file system's, so a step of the clock cannot make a report be read before its rename and after. */
function isBeingWritten(folder: string, file: string): boolean {
  if (!file.endsWith('.tmp')) return false;
  const written = lstatSync(join(folder, file), { throwIfNoEntry: false })?.ctimeMs;
  return written === undefined || statSync(folder).mtimeMs - written < HOUR;
}

function readReport(path: string, now: number): { uid: number; report: HeartbeatReport } {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stat = fstatSync(descriptor);
    // A second link, or write access for others, would let one user report under another's name.
    if (!stat.isFile() || stat.nlink !== 1 || (stat.mode & 0o022) !== 0 || stat.size > MAX_REPORT_BYTES) {
      throw new Error('it is not a file that wrap wrote');
    }
    const bytes = Buffer.alloc(stat.size);
    const text = bytes.toString('utf8', 0, readSync(descriptor, bytes));
    return { uid: stat.uid, report: parseReport(text, now) };
  } finally {
    closeSync(descriptor);
  }
}

function parseReport(text: string, now: number): HeartbeatReport {
  const { version, name, started, duration_ms, exit_code, signal } = parseJsonObject(text) ?? {};
  const isAmount = (value: unknown): value is number => typeof value === 'number' && value >= 0 && value < 1e14;
  if (version === 1 && typeof name === 'string' && isAmount(started) && isAmount(duration_ms)) {
    // It would stand in for the runs that are missed until then.
    if (started > now + MINUTE) throw new Error('its time is in the future');
    const run = { version, name, started: Math.floor(started), duration_ms } as const;
    if (typeof signal === 'string' && /^SIG[A-Z\d]{2,10}$/.test(signal)) return { ...run, signal };
    if (isAmount(exit_code) && Number.isInteger(exit_code) && exit_code <= 255) return { ...run, exit_code };
  }
  throw new Error('it is not a report that this version can read');
}
