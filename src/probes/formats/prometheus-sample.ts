import type { Sample } from '../../model/result.ts';
import { MAX_LABELS } from './collector.ts';
import { parseDecimal } from './value.ts';

export type SampleLine =
  | { kind: 'sample'; sample: Sample }
  /** NaN or an infinity, which are proper values in this format, as for a summary with no observations. */
  | { kind: 'no_value' }
  | { kind: 'bad'; problem: string };

const METRIC_NAME = /[a-zA-Z_:][\w:]*/y;
const LABEL_NAME = /[a-zA-Z_]\w*/y;
const BLANKS = /[ \t]*/y;

/** A position in one line. Quoted text is scanned by hand, since a pattern would overflow its stack on a long one. */
export class Scanner {
  readonly #line: string;
  #at = 0;

  constructor(line: string) {
    this.#line = line;
  }

  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#line)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  /** Takes a mark and the blanks around it. */
  take(mark: string): boolean {
    const before = this.#at;
    this.match(BLANKS);
    const found = this.#line[this.#at] === mark;
    this.#at = found ? this.#at + 1 : before;
    if (found) this.match(BLANKS);
    return found;
  }

  quoted(): string | undefined {
    if (this.#line[this.#at] !== '"') return undefined;
    for (let end = this.#at + 1; end < this.#line.length; end += this.#line[end] === '\\' ? 2 : 1) {
      if (this.#line[end] !== '"') continue;
      const text = this.#line.slice(this.#at + 1, end);
      this.#at = end + 1;
      return unescaped(text);
    }
    return undefined;
  }

  metricName(): string | undefined {
    return this.quoted() ?? this.match(METRIC_NAME);
  }

  rest(): string {
    return this.#line.slice(this.#at);
  }
}

export function unescaped(text: string): string {
  return text.includes('\\') ? text.replace(/\\([\\"n])/g, (_, mark: string) => (mark === 'n' ? '\n' : mark)) : text;
}

/** `name{label="value"} value timestamp # exemplar`, or with a quoted name inside the braces. */
export function parseSampleLine(line: string): SampleLine {
  const scanner = new Scanner(line);
  let name = scanner.match(METRIC_NAME);
  const labels = new Map<string, string>();
  if (scanner.take('{')) {
    while (!scanner.take('}')) {
      const quoted = scanner.quoted();
      const label = quoted ?? scanner.match(LABEL_NAME);
      if (label && scanner.take('=')) {
        const value = scanner.quoted();
        if (value === undefined) return bad('has a label whose value is not in double quotes');
        if (labels.has(label)) return bad('has the same label twice');
        if (labels.size === MAX_LABELS) return bad(`has more than ${MAX_LABELS} labels`);
        labels.set(label, value);
      } else if (quoted && name === undefined) name = quoted;
      else return bad('has a label that is not name="value"');
      if (!scanner.take(',') && !/^[ \t]*\}/.test(scanner.rest())) return bad('lacks a comma or } after a label');
    }
  } else if (scanner.rest() !== '' && !scanner.match(BLANKS)) name = undefined;
  if (name === undefined) return bad('does not start with a metric name');

  const [written = '', ...more] = scanner.rest().split(/[ \t]+/, 3);
  const [timestamp, extra] = more[0] === '#' ? [] : more;
  const value = parseDecimal(written);
  if (value === undefined && !/^(?:nan|[+-]?inf(?:inity)?)$/i.test(written)) return bad('has no number as its value');
  if ((timestamp !== undefined && parseDecimal(timestamp) === undefined) || (extra !== undefined && extra !== '#')) {
    return bad('has more than a timestamp after its value');
  }
  if (value === undefined) return { kind: 'no_value' };
  // To Prometheus an empty label is no label, so the two must be one series here too.
  const given = [...labels].filter(([, text]) => text !== '');
  return {
    kind: 'sample',
    sample: given.length ? { name, value, labels: Object.fromEntries(given) } : { name, value },
  };
}

function bad(problem: string): SampleLine {
  return { kind: 'bad', problem };
}
