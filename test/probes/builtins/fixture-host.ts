import { optionKinds } from '../../../src/model/option-kinds.ts';
import { seriesKey } from '../../../src/model/result.ts';
import { findBuiltin } from '../../../src/probes/builtins/all.ts';
import { Host } from '../../../src/system/host/host.ts';
import { type Files, scratch, writeFiles } from '../../support/scratch.ts';

/** A built-in's measure, with `with:` as the YAML would give it. */
export function probe(name: string, host = new Host(), settings = {}, { timeoutMs = 50_000, vitals = undefined } = {}) {
  const builtin = findBuiltin(name);
  const options = builtin.options?.(optionKinds('/')).parse(settings);
  const measure = builtin.create({
    options,
    host,
    agent: { history: () => ({ times: [], values: [] }), vitals: () => vitals },
  });
  return () => measure({ timeoutMs, signal: new AbortController().signal });
}

/** A host made of these files, whose clock moves only in `later`. */
export function fixtureHost(files: Files = {}, kernel = {}) {
  const root = scratch(files);
  let now = 0;
  const later = (seconds: number, changed: Files = {}) => {
    now += seconds * 1000;
    writeFiles(root, changed);
  };
  return { root, host: new Host(root, { now: () => now, ...kernel }), later };
}

/** Every sample of an attempt, by its series. */
export const values = (attempt) =>
  Object.fromEntries((attempt.reading.samples ?? []).map((sample) => [seriesKey(sample), sample.value]));
