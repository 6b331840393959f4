import type { Importer, Measurement } from '../../store/results/write-imported.ts';
import { readLines } from './import-file.ts';
import { type ImportContext, parseFields } from './import-line.ts';

// This many rows are sorted together, so that an unsorted file compresses well and memory stays bounded.
const BATCH_SIZE = 200_000;
const MAX_PROBES = 10_000;

export interface ImportCounts {
  added: number;
  /** Already in the store. */
  known: number;
  bad: number;
  /** Added, but older than retention keeps. */
  expiring: number;
}

/** Imports the valid lines of one file, and passes each invalid one to `onBad`. */
export function importText(
  text: string,
  importer: Importer,
  importContext: ImportContext & { keptSince: number },
  onBad: (line: number, problem: string) => void,
): ImportCounts {
  const counts = { added: 0, known: 0, bad: 0, expiring: 0 };
  const refuse = (line: number, problem: string): void => {
    counts.bad++;
    onBad(line, problem);
  };
  const probes = new Set<string>();
  let batch: (Measurement & { line: number })[] = [];
  const flush = (): void => {
    importer.add(batch, ({ line, time }, outcome) => {
      if (outcome.kind === 'conflict') refuse(line, `this series already has the value ${outcome.stored} at this time`);
      else counts[outcome.kind]++;
      if (outcome.kind === 'added' && time < importContext.keptSince) counts.expiring++;
    });
    batch = [];
  };
  for (const item of readLines(text)) {
    const parsed = 'problem' in item ? item.problem : parseFields(item.fields, importContext);
    if (typeof parsed === 'string') {
      refuse(item.line, parsed);
      continue;
    }
    if (probes.add(`${parsed.host} ${parsed.probe}`).size > MAX_PROBES) {
      refuse(item.line, `a file may hold ${MAX_PROBES} pairs of host and probe; the rest of it was not read`);
      break;
    }
    // Keep the rows of one result in one batch, up to twice the batch size.
    if (batch.length >= (parsed.time === batch.at(-1)?.time ? 2 * BATCH_SIZE : BATCH_SIZE)) flush();
    batch.push({ ...parsed, line: item.line });
  }
  flush();
  return counts;
}
