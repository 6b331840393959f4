import { formatSize } from '../../base/text/quantity.ts';
import type { Reading } from '../../model/attempt.ts';
import type { Format } from '../../model/config.ts';
import type { RunError, Sample } from '../../model/result.ts';
import { detectFormat, type KnownFormat } from './auto.ts';
import { parseCheckmk } from './checkmk.ts';
import { Collector, type Parsed } from './collector.ts';
import { parseJson, parseLeniently } from './json.ts';
import { asObject } from './json-document.ts';
import { cleanText } from './lines.ts';
import { parseLshw } from './lshw.ts';
import { parseNagios, splitPluginOutput } from './nagios.ts';
import { parseNumber } from './number.ts';
import { parsePairs } from './pairs.ts';
import { parsePrometheus } from './prometheus.ts';
import { parseResult } from './result.ts';

export interface Output {
  stdout: Buffer;
  /** The program wrote more than `stdout` holds. */
  cut: boolean;
  exitCode: number;
  format: Format;
  /** The command line or path, which tells `auto` of a Nagios plugin. */
  program: string;
  maxSamples: number;
}

/** `format` is the one that was used. Without `error`, the exit code is a plain failure for the caller to describe. */
export type OutputRead =
  | { kind: 'read'; format: KnownFormat; reading: Reading }
  | { kind: 'failed'; format: KnownFormat; error?: RunError; samples?: Sample[] };

const PLUGIN_STATUSES = ['ok', 'warn', 'crit'] as const;
const PLUGIN_UNKNOWN = 3;
const STATUS_HINT = 'the "status" in the output does not set the status of the probe; for that, use format: result';

const PARSERS = {
  number: parseNumber,
  pairs: parsePairs,
  json: parseJson,
  result: parseResult,
  prometheus: parsePrometheus,
  checkmk: parseCheckmk,
  lshw: parseLshw,
};

/** Parses a finished program's output, taking its exit code into account. */
export function readOutput(output: Output): OutputRead {
  const { stdout, cut, exitCode, maxSamples } = output;
  const text = cleanText(stdout, cut);
  let format = output.format === 'auto' ? detectFormat(text, exitCode, output.program) : output.format;
  if (format === 'nagios' && exitCode === PLUGIN_UNKNOWN) {
    const message = splitPluginOutput(text).message || 'the plugin reported UNKNOWN and gave no reason';
    // Keep the samples: one unreadable sensor should not lose the readings of the others.
    const parsed = parse(format, text, output);
    const samples = parsed.kind === 'unreadable' ? undefined : parsed.reading.samples;
    const error: RunError = { kind: 'exit', message, exit_code: exitCode };
    return { kind: 'failed', format, error, ...(samples?.length && { samples }) };
  }
  if (exitCode !== 0 && !(format === 'nagios' && PLUGIN_STATUSES[exitCode])) return { kind: 'failed', format };

  const cutNote = `the output was too long, and was cut after ${formatSize(stdout.length)}`;
  let parsed = parse(format, text, output);
  // If the detected format was wrong, fall back to text. A broken hardware report must still fail.
  if (parsed.kind === 'unreadable' && output.format === 'auto' && format !== 'lshw') {
    const collector = new Collector(maxSamples);
    collector.drop('', `the output looks like ${format}, but ${parsed.reason}`);
    parsed = collector.read({ message: text });
    format = 'text';
  }
  if (parsed.kind === 'unreadable') {
    const message = `cannot read the output as ${format}: ${cut ? cutNote : parsed.reason}`;
    return { kind: 'failed', format, error: { kind: 'bad_output', message } };
  }
  if (output.format === 'auto' && format === 'json' && hasStatusKey(text)) {
    parsed.reading.warnings = [{ message: STATUS_HINT }, ...(parsed.reading.warnings ?? [])];
  }
  if (!cut) return { kind: 'read', format, reading: parsed.reading };
  const warnings = [{ message: cutNote }, ...(parsed.reading.warnings ?? [])];
  const reading: Reading = { ...parsed.reading, warnings, truncated: true };
  // The services that were cut off may have any state.
  if (format === 'checkmk') reading.findings = [...(reading.findings ?? []), { status: 'unknown', message: cutNote }];
  return { kind: 'read', format, reading };
}

function hasStatusKey(text: string): boolean {
  const document = text.includes('"status"') ? parseLeniently(text) : undefined;
  return document?.kind === 'document' && 'status' in asObject(document.root);
}

/** Of output that was cut, the last line is dropped, since `12` may be the start of `1234`. */
function parse(format: KnownFormat, text: string, { cut, exitCode, maxSamples }: Output): Parsed {
  if (format === 'text') return new Collector(maxSamples).read({ message: text });
  const lastLine = text.lastIndexOf('\n') + 1;
  if (format !== 'nagios') return PARSERS[format](cut ? text.slice(0, lastLine) : text, maxSamples);
  // A plugin says everything on one line, so only its last word goes.
  const whole = cut ? text.slice(0, Math.max(lastLine, text.lastIndexOf(' ') + 1)) : text;
  return parseNagios(whole, maxSamples, PLUGIN_STATUSES[exitCode] ?? 'unknown');
}
