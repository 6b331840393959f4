import { chmodSync, readFileSync } from 'node:fs';
import { errorCode, UserError } from '../../../errors.ts';
import { writeAtomically } from '../../../files/atomic-write.ts';
import { type Checksums, FORMAT, type Release } from '../protocol.ts';

export interface KitRecord {
  release: Release;
  checksums: Checksums;
}

/** How the host was before a change: all that it takes to undo it. */
export interface Before {
  /** The name, among the releases, under which the old kit lies once the two have been exchanged. */
  slot: string;
  /** The program folder that was current. Absent on a bare host, and with a package. */
  program?: string;
  changesProgram: boolean;
  wasRunning: boolean;
  isRollback: boolean;
}

export function writeRecord(path: string, record: KitRecord | Before): void {
  writeAtomically(path, JSON.stringify({ format: FORMAT, ...record }));
  chmodSync(path, 0o644);
}

/** A damaged record is as good as none. The kit then counts as edited, and is safe. */
export function readRecord<Record extends KitRecord | Before>(path: string): Record | undefined {
  let record: (Record & { format?: number }) | null;
  try {
    record = JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    if (error instanceof SyntaxError || ['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
  if ((record?.format ?? 0) > FORMAT) throw new UserError(`${path} is from a newer probe-agent; upgrade this one`);
  return record?.format === FORMAT ? record : undefined;
}
