import { printable, shorten } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import type { Reading, Unread } from '../../model/attempt.ts';
import { type Sample, seriesKey, type Warning } from '../../model/result.ts';

export const MAX_NAME = 256;
export const MAX_LABELS = 32;
const MAX_LABEL_VALUE = 1024;
const MAX_MESSAGE = 4096;
const MAX_WARNINGS = 20;
const MAX_WARNING = 300;
const MAX_UNREAD = 10_000;

/** What a parser makes of a text. */
export type Parsed = { kind: 'read'; reading: Reading } | { kind: 'unreadable'; reason: string };

/** Gathers a parser's samples and warnings within the limits that hold for every format. */
export class Collector {
  readonly #maxSamples: number;
  readonly #samples = new Map<string, Sample>();
  readonly #warnings: Warning[] = [];
  readonly #unread: Unread[] = [];
  readonly #repeated: Sample[] = [];
  #unlisted = 0;
  #full = false;

  constructor(maxSamples: number) {
    this.#maxSamples = maxSamples;
  }

  /** `line` is a line of the output. It goes into the message, since a warning's `line` field refers to the script. */
  add(sample: Sample, line?: number): void {
    if (this.#full) return;
    const problem = sampleProblem(sample);
    if (problem !== undefined) {
      this.drop(sample.name, `${quote(sample.name)} ${problem}`, line);
      return;
    }
    const key = seriesKey(sample);
    if (this.#samples.has(key)) {
      this.warn(`${quote(key)} is repeated; its first value is kept`, line);
      if (this.#repeated.length < this.#maxSamples) this.#repeated.push(sample);
    } else if (this.#samples.size < this.#maxSamples) this.#samples.set(key, sample);
    else this.#full = true;
  }

  /** Warns of a part that could not be read. `text` is its sample's name, or else its line. */
  drop(text: string, message: string, line?: number): void {
    this.warn(message, line);
    this.noteUnread({ text, reason: message });
  }

  /** Warns of a line of which nothing could be read, such as an error message among the samples. */
  dropLine(text: string, message: string, line?: number): void {
    this.warn(message, line);
    this.noteUnread({ text, reason: message, isLine: true });
  }

  /** Records a part that gave no sample, without a warning, in case a threshold needs it. */
  noteUnread(part: Unread): void {
    if (this.#unread.length < MAX_UNREAD) this.#unread.push({ ...part, text: part.text.slice(0, 2 * MAX_NAME) });
  }

  warn(message: string, line?: number): void {
    if (this.#warnings.length === MAX_WARNINGS) this.#unlisted++;
    else this.#warnings.push({ message: bounded(line ? `output line ${line}: ${message}` : message, MAX_WARNING) });
  }

  /** Records that something other than a sample, such as a service, was dropped at the limit. */
  overflow(): void {
    this.#full = true;
  }

  read({ message, ...rest }: Reading = {}): Parsed {
    const reading: Reading = rest;
    const text = boundedMessage(message ?? '');
    if (text !== '') reading.message = text;
    if (this.#samples.size > 0) reading.samples = [...this.#samples.values()];
    if (this.#unread.length > 0) reading.unread = this.#unread;
    if (this.#repeated.length > 0) reading.repeated = this.#repeated;
    const warnings = [...this.#warnings];
    if (this.#unlisted > 0) warnings.push({ message: `and ${counted(this.#unlisted, 'more warning')}` });
    if (this.#full) {
      reading.truncated = true;
      warnings.unshift({
        message: `the output passed the limit of ${counted(this.#maxSamples, 'sample')} and was cut`,
      });
    }
    if (warnings.length > 0) reading.warnings = warnings;
    return { kind: 'read', reading };
  }

  /** For a text of which no line could be read. The first warning stands for them all. */
  unreadable(): Parsed {
    return { kind: 'unreadable', reason: this.#warnings[0]?.message ?? 'there is nothing to read' };
  }
}

function sampleProblem({ name, labels }: Sample): string | undefined {
  if (name === '') return 'is not a valid sample name';
  if (name.length > MAX_NAME) return `is longer than the ${MAX_NAME} characters that a name may have`;
  if (/[\p{Cc}\p{Cs}]/u.test(name)) return 'has a control character in its name';
  for (const [label, value] of Object.entries(labels ?? {})) {
    if (label.length > MAX_NAME) return `has a label whose name is longer than ${MAX_NAME} characters`;
    if (value.length > MAX_LABEL_VALUE) return `has a label whose value is longer than ${MAX_LABEL_VALUE} characters`;
  }
  return undefined;
}

/** A piece of output, short and harmless enough for a warning. */
export function quote(text: string): string {
  return `"${printable(shorten(text, 80))}"`;
}

export function boundedMessage(text: string): string {
  return bounded(text.trim(), MAX_MESSAGE);
}

export function bounded(text: string, length: number): string {
  // Copying through a Buffer repairs lone surrogates, and frees the large string that V8 keeps behind a slice.
  return Buffer.from(shorten(text, length)).toString();
}
