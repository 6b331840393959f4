// A block is some results of one probe, oldest first, in two halves: see samples.ts for the first.
// The second, `details`, is the rest of each result's JSON as a template with its numbers taken out, so that
// messages that differ only in their figures cost only those. Deflated, it holds: the templates and the count of
// gap columns as JSON; columns of sequence numbers, flags, templates, and two parts of run ids; the gap columns.
import { deflateSync, inflateSync } from 'node:zlib';
import type { Result, Sample } from '../../model/result.ts';
import { decoding, parseStored } from '../errors.ts';
import { ColumnReader, ColumnWriter } from './columns.ts';
import { Dictionary } from './dictionary.ts';
import { packOutline } from './outline.ts';
import { SamplePattern } from './sample-pattern.ts';
import { packSamples, TableBuilder, unpackSamples } from './samples.ts';

/** A stored result, with its place in the order of recording and its time in epoch milliseconds. */
export interface StoredResult {
  seq: number;
  time: number;
  result: Result;
}

/** The same, unparsed. It is packed faster. */
export interface StoredJson extends Omit<StoredResult, 'result'> {
  json: string;
}

export type BlockEntry = StoredResult | StoredJson;

export interface Block {
  samples: Uint8Array;
  details: Uint8Array;
}

// Each flag says that a field is null in the template and comes from columns. An unusual value stays in the template.
const TIME = 1;
const RUN_ID = 2;
const SAMPLES = 4;

// JSON text never holds a raw control character.
const GAP = '\x01';
const NUMBER = /\d+(?:\.\d+)?/g;

export function inTimeOrder(a: BlockEntry, b: BlockEntry): number {
  return a.time - b.time || a.seq - b.seq;
}

export function parsed({ seq, time, json }: StoredJson): StoredResult {
  return { seq, time, result: parseStored(json) };
}

export function packBlock(entries: readonly BlockEntry[]): Block & { outline: Uint8Array | null } {
  const table = new TableBuilder();
  const templates = new Dictionary();
  const gaps: number[][] = [];
  let parse = patternParser();
  const rows = entries.map((entry) => {
    const { seq, time } = entry;
    if ('result' in entry) parse = patternParser();
    const { rest, values } = 'json' in entry ? parse(entry.json) : { rest: { ...entry.result }, values: undefined };
    const { run_id } = rest;
    const flags =
      (rest.time === new Date(time).toISOString() ? TIME : 0) |
      (/^[0-9a-f]{26}$/.test(run_id) && Number.parseInt(run_id.slice?.(0, 12), 16) === time ? RUN_ID : 0) |
      (values !== undefined || hasPlainSamples(rest) ? SAMPLES : 0);
    if (values !== undefined) table.addValues(time, values);
    else table.add(time, flags & SAMPLES ? (rest.samples as Sample[]) : []);
    const fields: Partial<Record<keyof Result, unknown>> = rest;
    if (flags & TIME) fields.time = null;
    if (flags & RUN_ID) fields.run_id = null;
    if (flags & SAMPLES) fields.samples = null;
    const template = templates.id(takeNumbers(JSON.stringify(fields), gaps));
    const idPart = (from: number, to: number): number =>
      flags & RUN_ID ? Number.parseInt(run_id.slice(from, to), 16) : 0;
    return { seq, flags, template, origin: idPart(12, 20), run: idPart(20, 26) };
  });
  const writer = new ColumnWriter();
  writer.json({ templates: templates.texts, gaps: gaps.length });
  for (const field of ['seq', 'flags', 'template', 'origin', 'run'] as const) {
    writer.column(rows.map((row) => row[field]));
  }
  for (const column of gaps) writer.column(column);
  const samples = table.finish();
  return { outline: packOutline(samples), samples: packSamples(samples), details: deflateSync(writer.finish()) };
}

/** Parses results in a row. One that has the series of the one before gives `values` in place of its samples. */
function patternParser(): (json: string) => { rest: Result; values?: number[] } {
  let pattern: SamplePattern | undefined;
  return (json) => {
    const split = pattern?.split(json);
    if (split !== undefined) return split;
    const rest = parseStored<Result>(json);
    pattern = hasPlainSamples(rest) ? SamplePattern.of(rest.samples as Sample[]) : undefined;
    return { rest };
  };
}

function hasPlainSamples({ samples }: Result): boolean {
  return Array.isArray(samples) && samples.every((one) => Number.isFinite(one?.value));
}

/** Gives the template of a text, and adds its Nth number to the Nth of `gaps`. */
function takeNumbers(text: string, gaps: number[][]): string {
  let [template, copied, gap] = ['', 0, 0];
  for (let found = NUMBER.exec(text); found !== null; found = NUMBER.exec(text)) {
    const value = Number(found[0]);
    if (String(value) !== found[0]) continue;
    if (gap === gaps.length) gaps.push([]);
    gaps[gap++]?.push(value);
    template += text.slice(copied, found.index) + GAP;
    copied = NUMBER.lastIndex;
  }
  return template + text.slice(copied);
}

type Wanted = (seq: number, time: number) => boolean;

/** Results that are not wanted cost little. */
export function unpackBlock(block: Block, wanted: Wanted = () => true): StoredResult[] {
  return decoding('a block', () => readEntries(block, wanted));
}

function readEntries(block: Block, wanted: Wanted): StoredResult[] {
  const reader = new ColumnReader(inflateSync(block.details));
  const head = reader.json<{ templates: string[]; gaps: number }>();
  const templates = head.templates.map((template) => template.split(GAP));
  const [seqs, allFlags, templateIds, origins, runs] = Array.from({ length: 5 }, () => reader.column());
  // Reversed, so that each result pops its own values.
  const gaps = Array.from({ length: head.gaps }, () => reader.column().reverse());
  const entries: StoredResult[] = [];
  const timed = unpackSamples(block.samples, (index, time) => wanted(seqs?.[index] as number, time));
  for (const [index, { time, samples }] of timed.entries()) {
    const own = (column: number[] | undefined): number => column?.[index] as number;
    const parts = templates[own(templateIds)] as string[];
    if (!wanted(own(seqs), time)) {
      for (let gap = 1; gap < parts.length; gap++) gaps[gap - 1]?.pop();
      continue;
    }
    const result: Result = JSON.parse(parts.reduce((text, part, gap) => text + gaps[gap - 1]?.pop() + part));
    const flags = own(allFlags);
    if (flags & TIME) result.time = new Date(time).toISOString();
    if (flags & RUN_ID) result.run_id = hex(time, 12) + hex(own(origins), 8) + hex(own(runs), 6);
    if (flags & SAMPLES) result.samples = samples;
    entries.push({ seq: own(seqs), time, result });
  }
  return entries;
}

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}
