import { decodeText } from '../../base/text/decode.ts';
import { printable, printableLines } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import type { Environment } from './environment.ts';
import type { Interpretation } from './interpret-exit.ts';
import type { SecretMask } from './mask.ts';

/** Receives the parts of `once --trace`. */
export type Trace = (section: string, text: string) => void;

export function traceStart(trace: Trace, mask: SecretMask, run: string | string[], env: Environment): void {
  const words = typeof run === 'string' ? ['/bin/sh', '-c', run] : run;
  trace('command', printableLines(words.map((word) => quoted(mask.text(word))).join(' ')));
  const variables = Object.entries(env).map(([name, value]) => printable(`${name}=${mask.text(value)}`));
  trace('environment', variables.sort().join('\n'));
}

export function traceEnd(trace: Trace, mask: SecretMask, end: ProcessEnd, interpretation: Interpretation): void {
  const show = (text: string): string => printableLines(mask.text(text).replace(/\n$/, ''));
  trace(end.cut ? 'stdout (cut)' : 'stdout', show(decodeText(end.stdout)));
  if (end.stderr.length > 0) trace(end.stderrCut ? 'stderr (its end)' : 'stderr', show(decodeText(end.stderr)));
  trace('ended', describeEnding(end));
  if (interpretation.format !== undefined) trace('read', show(describeReading(interpretation)));
}

function describeEnding({ ending }: ProcessEnd): string {
  switch (ending.kind) {
    case 'exited':
      return `exit ${ending.code}`;
    case 'signalled':
      return `killed by ${ending.signal}`;
    case 'unstarted':
      return `could not start (${ending.code})`;
    case 'aborted':
      return 'stopped by the agent';
  }
}

function describeReading({ attempt, format }: Interpretation): string {
  if (attempt.kind !== 'read') return `as ${format}: a failure`;
  const { samples = [], warnings = [] } = attempt.reading;
  return [`as ${format}: ${counted(samples.length, 'sample')}`, ...warnings.map(({ message }) => message)].join('\n');
}

function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
