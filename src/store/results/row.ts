import { deflateSync, inflateSync } from 'node:zlib';
import type { Result } from '../../model/result.ts';
import { decoding, parseStored } from '../errors.ts';

/** A result as a row holds it: its JSON, plain or deflated. */
export type RowValue = string | Uint8Array;

export function deflateRow(json: string): Buffer {
  // Small tables and buffers, since zlib sets them up anew for each call.
  return deflateSync(json, { windowBits: 12, memLevel: 5, chunkSize: 1024 });
}

export function rowJson(value: RowValue): string {
  // Buffers under 4 KiB come from Node's pool.
  return typeof value === 'string'
    ? value
    : decoding('a stored record', () => inflateSync(value, { chunkSize: 2048 }).toString());
}

export function rowResult(value: RowValue): Result {
  return parseStored(rowJson(value));
}
