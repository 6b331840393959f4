import { createContext, Script } from 'node:vm';
import { printable } from '../../../../base/text/printable.ts';
import { counted } from '../../../../base/text/quantity.ts';
import type { Reading } from '../../../../model/attempt.ts';
import type { Finding } from '../../../../model/result.ts';
import { bounded } from '../../../formats/collector.ts';
import type { Limits } from '../../builtin.ts';

const MAX_BYTES = 64 * 1024 * 1024;
const PATTERN_MS = 250;
const MAX_SLOW_LINES = 3;
const SHOWN_MATCHES = 5;
const SHOWN_LENGTH = 300;

interface Patterns {
  match?: string[] | undefined;
  ignore?: string[] | undefined;
  ignore_case: boolean;
}

/** Only a script's timeout can stop a pattern that backtracks. It also stops the functions that the script calls. */
const sandbox = createContext({});
const callWork = new Script('work()');

/** One run of LOG: it counts the lines that it is given, within the run's limits. */
export class Scan {
  lines = 0;
  matches = 0;
  /** Why some lines were not checked. Each makes the run `unknown`. */
  readonly problems: string[] = [];
  readonly warnings: string[] = [];
  readonly #match: RegExp[];
  readonly #ignore: RegExp[];
  readonly #deadline: number;
  readonly #last: string[] = [];
  #bytes = 0;
  #slowLines = 0;
  #unchecked = 0;

  constructor({ match = [], ignore = [], ignore_case }: Patterns, { timeoutMs }: Limits) {
    const compile = (source: string): RegExp => new RegExp(source, ignore_case ? 'i' : '');
    this.#match = match.map(compile);
    this.#ignore = ignore.map(compile);
    this.#deadline = performance.now() + timeoutMs / 2;
  }

  /** Whether this run has done all that it may. The rest is left for the next. */
  get isSpent(): boolean {
    return this.#bytes >= MAX_BYTES || this.#slowLines >= MAX_SLOW_LINES || performance.now() > this.#deadline;
  }

  add(lines: string[], bytes: number): void {
    this.lines += lines.length;
    this.#bytes += bytes;
    const isMatch = new Uint8Array(lines.length);
    let next = 0;
    sandbox.work = (): void => {
      for (; next < lines.length; next++) isMatch[next] = Number(this.#counts(lines[next] ?? ''));
    };
    while (next < lines.length && this.#slowLines < MAX_SLOW_LINES && performance.now() < this.#deadline + PATTERN_MS) {
      const first = next;
      try {
        callWork.runInContext(sandbox, { timeout: PATTERN_MS });
      } catch {
        // A line is given up only when it has had the whole time to itself.
        if (next > first) continue;
        this.#slowLines++;
        this.#unchecked++;
        next++;
      }
    }
    sandbox.work = undefined;
    this.#unchecked += Math.max(0, lines.length - next);
    const matching = lines.filter((_, index) => isMatch[index]);
    this.matches += matching.length;
    this.#last.push(...matching.slice(-SHOWN_MATCHES).map((line) => printable(bounded(line, SHOWN_LENGTH))));
    this.#last.splice(0, this.#last.length - SHOWN_MATCHES);
  }

  reading(isFirst: boolean, warnsOfMatches: boolean): Reading {
    const problems = [...this.problems];
    if (this.#unchecked > 0)
      problems.push(`${counted(this.#unchecked, 'line')} went unchecked, because a pattern is too slow; simplify it`);
    const last = this.matches > 0 ? `: ${this.matches > SHOWN_MATCHES ? '… | ' : ''}${this.#last.join(' | ')}` : '';
    const message = isFirst
      ? 'started at the end of the log'
      : `${counted(this.matches, 'match', 'matches')} in ${counted(this.lines, 'new line')}${last}`;
    const findings: Finding[] = [];
    if (this.matches > 0 && warnsOfMatches) findings.push({ name: 'matches', status: 'warn', message });
    if (problems.length > 0) findings.push({ status: 'unknown', message: printable(problems.slice(0, 5).join('; ')) });
    return {
      findings,
      warnings: this.warnings.slice(0, 5).map((text) => ({ message: printable(text) })),
      ...((problems.length === 0 || this.lines > 0) && { message }),
      ...(problems.length > 0 && { unmeasured: [{}] }),
    };
  }

  #counts(line: string): boolean {
    const fits = (pattern: RegExp): boolean => pattern.test(line);
    return (this.#match.length === 0 || this.#match.some(fits)) && !this.#ignore.some(fits);
  }
}
