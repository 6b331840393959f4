import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeFiles } from '../support/files.ts';

export interface Target {
  /** Good inputs, from which the others are made. */
  seeds: (string | Buffer)[];
  /** Whether the parser took the input. It may write in `folder`. */
  parse: (bytes: Buffer, folder: string) => boolean | Promise<boolean>;
  /** The errors by which it refuses. Any other is a bug. */
  refusals?: (new (
    ...args: never[]
  ) => Error)[];
}

export type Targets = Record<string, Target>;

export const ofText = (
  seeds: string[],
  parse: (text: string, folder: string) => ReturnType<Target['parse']>,
  ...refusals: Target['refusals']
): Target => ({ seeds, parse: (bytes, folder) => parse(bytes.toString(), folder), refusals });

/** For a parser that reads a file by itself. */
export const ofFile = (
  name: string,
  seeds: Target['seeds'],
  parse: (folder: string) => ReturnType<Target['parse']>,
  ...refusals: Target['refusals']
): Target => ({
  seeds,
  refusals,
  parse: (bytes, folder) => {
    writeFiles(folder, { [name]: bytes });
    return parse(folder);
  },
});

export async function tryParse({ parse, refusals = [] }: Target, bytes: Buffer, folder: string) {
  try {
    return await parse(bytes, folder);
  } catch (error) {
    if (refusals.some((kind) => error instanceof kind)) return false;
    throw error;
  }
}

export async function inFolder<Value>(work: (folder: string) => Promise<Value>) {
  const folder = mkdtempSync(join(tmpdir(), 'probe-agent-fuzz-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
