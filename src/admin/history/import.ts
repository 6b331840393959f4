import type { Importer, Measurement } from '../../store/importer.ts';
import { readLines } from './import-file.ts';
import { parseFields, type Setting } from './import-line.ts';

// Sorted together, so that a file in any order makes good blocks, in bounded memory.
const PORTION = 200_000;
const MAX_PROBES = 10_000;

export interface ImportCounts {
  added: number;
  /** Already in the store. */
  known: number;
  bad: number;
  /** Added, but older than retention keeps. */
  expiring: number;
}

/** Brings in the good lines of one file, and hands each bad one to `onBad`. */
export function importText(
  text: string,
  importer: Importer,
  setting: Setting & { keptSince: number },
  onBad: (line: number, fault: string) => void,
): ImportCounts {
  const counts = { added: 0, known: 0, bad: 0, expiring: 0 };
  const refuse = (line: number, fault: string): void => {
    counts.bad++;
    onBad(line, fault);
  };
  const probes = new Set<string>();
  let portion: (Measurement & { line: number })[] = [];
  const flush = (): void => {
    importer.add(portion, ({ line, time }, verdict) => {
      if (verdict.kind === 'conflict') refuse(line, `this series already has the value ${verdict.stored} at this time`);
      else counts[verdict.kind]++;
      if (verdict.kind === 'added' && time < setting.keptSince) counts.expiring++;
    });
    portion = [];
  };
  for (const item of readLines(text)) {
    const parsed = 'fault' in item ? item.fault : parseFields(item.fields, setting);
    if (typeof parsed === 'string') {
      refuse(item.line, parsed);
      continue;
    }
    if (probes.add(`${parsed.host} ${parsed.probe}`).size > MAX_PROBES) {
      refuse(item.line, `a file may hold ${MAX_PROBES} pairs of host and probe; the rest of it was not read`);
      break;
    }
    // The rows of one result stay together, within reason.
    if (portion.length >= (parsed.time === portion.at(-1)?.time ? 2 * PORTION : PORTION)) flush();
    portion.push({ ...parsed, line: item.line });
  }
  flush();
  return counts;
}
