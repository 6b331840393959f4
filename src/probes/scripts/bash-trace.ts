import { shorten } from '../../base/text/printable.ts';
import { type SourceLocation, wholeNumber } from './side-channel-records.ts';

/** A command that a script started. */
export interface TracedCommand extends SourceLocation {
  command: string;
  /** How many subshells, and how many calls, deep it ran. */
  subshell: number;
  depth: number;
  /** What `$?` was before it. */
  statusBefore: number;
  /** It has run so often that it, and the loop around it, are no longer reported. */
  lastReport: boolean;
  failure?: Failure;
}

/** One failure, however many calls it travelled up through. */
export interface Failure {
  origin: SourceLocation & { command: string };
  status: number;
  /** The script looked at the status. */
  tested: boolean;
  /** What failed, where bash names only a command near it. */
  unnamed?: 'pipeline' | 'redirection';
}

const LOOKBACK = 64;

/** What a bash script did, put together from the records of lib/diagnose.bash. */
export class BashTrace {
  readonly commands: TracedCommand[] = [];
  readonly failures: Failure[] = [];
  /** The script has an ERR trap of its own, in place of ours. */
  ownErrorTrap = false;

  add(kind: 'run' | 'failed', fields: string[], stack: SourceLocation['stack'], inLibrary: boolean): void {
    const [status, subshell, depth] = [fields[0], fields[2], fields[3]].map(wholeNumber);
    if (status === undefined || subshell === undefined || depth === undefined) return;
    const [, detail = '', , , text = ''] = fields;
    const command = shorten(text, 300);
    const seen = {
      command,
      stack,
      subshell,
      depth,
      statusBefore: status,
      lastReport: kind === 'run' && detail === '0',
    };
    if (kind === 'run') this.#ran(seen);
    else this.#failed(seen, status, detail, inLibrary || command.includes('__probe_'));
  }

  #ran(seen: TracedCommand): void {
    const last = this.commands.at(-1);
    // Bash names the same command again on entering a function, and for each command of a trap.
    if (last?.command === seen.command && last.subshell === seen.subshell) {
      const trapped = this.ownErrorTrap && seen.statusBefore !== 0 && sameLine(last, seen);
      if (trapped && last.failure === undefined) this.#failed(seen, seen.statusBefore, '', false);
      return;
    }
    if (last?.failure && /\$\{?(\?|PIPESTATUS)/.test(seen.command)) last.failure.tested = true;
    this.commands.push(seen);
  }

  #failed(seen: TracedCommand, status: number, written: string, fromLibrary: boolean): void {
    // An `f` before the statuses says that what failed is a function.
    const isFunction = written.startsWith('f');
    const detail = written.replace(/^f/, '');
    const last = this.commands.at(-1);
    if (!fromLibrary && isInTrap(seen, last)) return;
    const returned = last !== undefined && (fromLibrary || (last.depth > seen.depth && last.command === seen.command));
    const inner = this.#lastInSubshellOf(seen);
    const named = whatFailed(seen, detail);
    // The parts of a pipeline run side by side, so a loop may fail before the next part is announced.
    const recent = named.unnamed === 'pipeline' ? this.commands.slice(-detail.split(' ').length - 1) : [];
    const part = recent.findLast(({ subshell }) => subshell > seen.subshell);
    const propagated = [returned ? last : undefined, inner, part].find(
      (from) => from?.failure?.status === status,
    )?.failure;
    const failure: Failure = propagated ?? { origin: seen, status, tested: false };
    if (propagated === undefined) {
      if (inner?.command.startsWith('exit')) failure.origin = inner;
      else if (returned) failure.origin = last;
      else Object.assign(failure, named);
      // A function that ends in `a && b` hands on the status of a condition.
      failure.tested = returned && !fromLibrary && !last.command.startsWith('return');
      // In a subshell its commands are not seen, but any of them that failed was reported.
      failure.tested ||= isFunction && status === 1 && !returned && !fromLibrary && failure.origin !== inner;
      this.failures.push(failure);
    }
    if (last?.command === seen.command && !last.failure && !returned) this.commands.pop();
    this.commands.push({ ...seen, failure });
  }

  /** The last that was seen of a subshell which this command started. */
  #lastInSubshellOf(seen: TracedCommand): TracedCommand | undefined {
    const last = this.commands.at(-1);
    // Bash may name the command to the DEBUG trap once more, on its way into the ERR trap.
    const isNamed = last?.command === seen.command && !last.failure;
    const inner = isNamed ? this.commands.at(-2) : last;
    if (inner === undefined || inner.subshell <= seen.subshell) return undefined;
    if (!isNamed || seen.command.startsWith('(')) return inner;
    // If the command was not reported before, the subshell was an earlier command's, as in `local x=$(…)`.
    const earlier = this.commands.slice(-LOOKBACK, -1).findLast(({ subshell }) => subshell <= seen.subshell);
    return earlier === undefined || earlier.command === seen.command ? inner : undefined;
  }
}

/** `detail` is PIPESTATUS, a colon, and the line and text of a pipeline's failed part where that is known. */
function whatFailed(seen: TracedCommand, detail: string): Partial<Failure> {
  // These leave PIPESTATUS as the command before them did.
  if (/^(\(\(|\[\[)/.test(seen.command)) return {};
  const [, statuses = '', line, command] = /^([\d ]+):(?:(\d{1,9}) (.*))?$/s.exec(detail) ?? [];
  if (command !== undefined) {
    const [frame, ...callers] = seen.stack;
    return { origin: { command, stack: [{ ...frame, line: Number(line) }, ...callers] } };
  }
  // When a loop or group cannot open its file, bash still names the command before it, which succeeded.
  if (/^[0 ]+$/.test(statuses)) return { unnamed: 'redirection' };
  return statuses.includes(' ') ? { unnamed: 'pipeline' } : {};
}

/** In a trap, bash goes on naming the last command before it, and counts lines from the trap's start. */
function isInTrap(seen: TracedCommand, last: TracedCommand | undefined): boolean {
  // A command on a script's first line is traced before it can fail, and the script does not come back to it.
  if (seen.stack.length === 1 && seen.stack[0].line === 1 && last?.stack.at(-1)?.line !== 1) return true;
  if (last === undefined) return false;
  if (seen.command !== last.command || seen.subshell < last.subshell || last.lastReport) return false;
  return seen.depth > last.depth || (seen.depth === last.depth && seen.stack[0].line < last.stack[0].line);
}

export function sameLine({ stack: [a] }: SourceLocation, { stack: [b] }: SourceLocation): boolean {
  return a.file === b.file && a.line === b.line;
}
