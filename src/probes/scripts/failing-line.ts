import { shorten } from '../../base/text/printable.ts';
import type { RunError, Warning } from '../../model/result.ts';
import { type Failure, sameLine, type TracedCommand } from './bash-trace.ts';
import { errorAt, fileAndLine, type ScriptFiles } from './side-channel-records.ts';

export interface FailingLine {
  error: Partial<RunError>;
  /** The failure that ended the script. It is not also reported as a warning. */
  failure?: Failure;
}

/** Commands whose status 1 is a normal outcome, such as "no match" or "the sum is 0". */
const CONDITION_COMMANDS =
  /^(\w+=\S* )*(\(\(|\[\[? |(\S*\/)?(test|let|expr|read|[efpz]?grep|pidof|cmp|diff|which|type|hash|command -v)( |$))/;
const EXITS = /^(builtin |command )?exit( |$)/;
const BROKEN_PIPE = 141;
const SYNTAX_ERROR = /^(syntax error|unexpected EOF)/;

/** Where a script ended. With `part`, more of the probe's command ran after it, so the exit code may not be its own. */
export function findFailingLine(
  commands: TracedCommand[],
  exitCode: number | undefined,
  part: boolean,
  stderr: string,
): FailingLine | undefined {
  const own = commands.filter(({ subshell }) => subshell === 0);
  const [last, before] = [own.at(-1), own.at(-2)];
  if (last === undefined) return undefined;
  if (exitCode === undefined) {
    if (part) return undefined;
    return { error: errorAt(last, `${last.lastReport ? 'in a loop, last seen at' : 'was running'} ${brief(last)}`) };
  }
  if (last.failure) return part && last.failure.status !== exitCode ? undefined : lineOfFailure(last.failure);
  if (!EXITS.test(last.command)) {
    if (part || last.lastReport) return undefined;
    return { error: errorAt(last, `exited ${exitCode} after ${brief(last)}`) };
  }
  const literal = /exit (\d+)$/.exec(last.command)?.[1];
  if (literal === undefined && before?.failure?.status === exitCode) return lineOfFailure(before.failure);
  if (part && Number(literal) !== exitCode) return undefined;
  const cause = before && last.statusBefore !== 0 && sameLine(before, last) && !before.lastReport;
  const after = cause ? ` after ${brief(before)} exited ${last.statusBefore}` : '';
  const words = before?.command.endsWith('>&2') ? stderr.trimEnd().split('\n').at(-1) : undefined;
  const detail = words ? `: ${brief({ command: words })}` : '';
  const caller = last.stack[1] ? `, called from ${fileAndLine(last.stack[1])}` : '';
  return { error: errorAt(last, `exit ${literal ?? exitCode}${after}${caller}${detail}`) };
}

/** Reads bash's own error, such as `x.sh: line 3: name: unbound variable`, for failures that run no trap. */
export function failingLineFromStderr(
  stderr: string,
  exitCode: number,
  files: ScriptFiles,
  traced: FailingLine | undefined,
): FailingLine | undefined {
  // A syntax error is followed by a line that quotes the source.
  const lines = stderr.trimEnd().split('\n').slice(-2).reverse();
  const [, path = '', number, detail = ''] =
    lines.map((line) => /^([^:]{1,4096}): line (\d{1,9}): ([^`].*)/.exec(line)).find(Boolean) ?? [];
  const file = files.known(path);
  if (file === undefined) return undefined;
  const at = { file, line: Number(number) };
  const message = `${fileAndLine(at)}: ${shorten(detail, 300)}`;
  const exited = EXITS.test(traced?.error.command ?? '');
  if (exitCode === 2 && !exited && SYNTAX_ERROR.test(detail) && !detail.includes('error token'))
    return { error: { message, ...at } };
  if (traced?.failure?.unnamed === 'redirection') {
    const [frame, ...callers] = traced.failure.origin.stack;
    return { ...traced, error: errorAt({ stack: [{ ...frame, ...at }, ...callers] }, shorten(detail, 300)) };
  }
  // Before 5.1, bash runs no trap when a loop or group cannot open its file.
  const isLater = traced?.error.file === file && at.line > (traced.error.line ?? Infinity);
  if (isLater && !traced.failure && !exited && exitCode === 1) return { error: { message, ...at } };
  const agrees = traced?.error.file === file && traced.error.line === at.line;
  if (!agrees || (traced.failure && !detail.endsWith('unbound variable'))) return undefined;
  if (traced.failure)
    return { ...traced, error: { ...traced.error, message: `${traced.error.message}: ${shorten(detail, 300)}` } };
  return exited && !detail.endsWith('unbound variable') ? undefined : { error: { ...traced.error, message } };
}

/** A warning for each command that failed unnoticed. */
export function warningsOf(failures: Failure[]): Warning[] {
  return failures
    .filter(
      ({ origin, status, tested }) =>
        !tested && status !== BROKEN_PIPE && !(status === 1 && CONDITION_COMMANDS.test(origin.command)),
    )
    .map((failure) => {
      const { command, stack } = failure.origin;
      const message = `${fileAndLine(stack[0])}: ${describe(failure)}`;
      return { message, file: stack[0].file, line: stack[0].line, command, exit_code: failure.status };
    });
}

function lineOfFailure(failure: Failure): FailingLine {
  return { error: errorAt(failure.origin, describe(failure)), failure };
}

function describe({ origin, status, unnamed }: Failure): string {
  if (unnamed === 'pipeline') return `the pipeline with ${brief(origin)} exited ${status}`;
  if (unnamed === 'redirection') return `a redirection failed after ${brief(origin)}`;
  if (/^return( |$)/.test(origin.command)) return `${origin.stack[0].function} returned ${status}`;
  return EXITS.test(origin.command) ? `exit ${status}` : `${brief(origin)} exited ${status}`;
}

function brief({ command }: { command: string }): string {
  return shorten(command.replace(/\s+/g, ' ').trim(), 120);
}
