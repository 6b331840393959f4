import { chmodSync, readFileSync } from 'node:fs';
import { errorCode, UserError } from '../../../base/errors.ts';
import { writeAtomically } from '../../../base/files/atomic-write.ts';
import { type Checksums, FORMAT, type Release } from '../protocol.ts';

export interface KitRecord {
  release: Release;
  checksums: Checksums;
}

/** The host's state before a change, with everything needed to undo it. */
export interface UndoRecord {
  /** The folder among the releases that holds the old kit after the swap. */
  slot: string;
  /** The program folder that was current. Absent if nothing was installed, or a package was. */
  program?: string;
  changesProgram: boolean;
  wasRunning: boolean;
  isRollback: boolean;
}

export function writeRecord(path: string, record: KitRecord | UndoRecord): void {
  writeAtomically(path, JSON.stringify({ format: FORMAT, ...record }));
  chmodSync(path, 0o644);
}

/** A damaged record is treated as missing. The kit then counts as edited, so it is not overwritten. */
export function readKitRecord(path: string): KitRecord | undefined {
  return readRecord<KitRecord>(path, ({ release, checksums }) => {
    const isPair = (pair: unknown): boolean => Array.isArray(pair) && areStrings(pair[0], pair[1]);
    return (
      areStrings(release?.id, release?.time, release?.source) && Array.isArray(checksums) && checksums.every(isPair)
    );
  });
}

export function readUndoRecord(path: string): UndoRecord | undefined {
  return readRecord<UndoRecord>(path, ({ slot, program = '' }) => areStrings(slot, program));
}

function areStrings(...values: unknown[]): boolean {
  return values.every((value) => typeof value === 'string');
}

function readRecord<Record>(path: string, isValid: (record: Partial<Record>) => boolean): Record | undefined {
  let record: (Record & { format?: unknown }) | null;
  try {
    record = JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    if (error instanceof SyntaxError || ['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
  if (typeof record?.format !== 'number') return undefined;
  if (record.format > FORMAT) throw new UserError(`${path} is from a newer probe-agent; upgrade this one`);
  return record.format === FORMAT && isValid(record) ? record : undefined;
}
