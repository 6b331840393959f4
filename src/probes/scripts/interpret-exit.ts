import { printable, printableLines } from '../../base/text/printable.ts';
import { counted, formatDuration } from '../../base/text/quantity.ts';
import type { Attempt, Reading } from '../../model/attempt.ts';
import type { Program } from '../../model/config.ts';
import type { RunError, Sample } from '../../model/result.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { cleanText } from '../formats/lines.ts';
import { readOutput } from '../formats/read.ts';
import { crashLocation, readCrash } from './crash.ts';
import { withExitStatus } from './exit-codes.ts';
import { describeExit } from './exit-status.ts';
import { mergeEmitted } from './merge-emitted.ts';
import { readSideChannel, type SideChannel } from './side-channel.ts';
import { describeUnstarted, type SearchPath } from './start-failure.ts';

export interface Interpretation {
  attempt: Attempt;
  /** The format that the output was read as, if it was read. */
  format?: string;
  logs: SideChannel['logs'];
}

const NAMED_CHILDREN = 5;
const PLUGIN_STATUS = /\b(WARN|CRIT)(ING|ICAL)?\b/;

type Outcome = { format?: string } & ({ reading: Reading } | { error: RunError; samples?: Sample[] });

/** Turns a finished program's exit status and output into an attempt. `search` is absent for a remote program. */
export function interpretExit(
  program: Program,
  end: ProcessEnd,
  timeoutMs: number,
  search?: SearchPath,
): Interpretation {
  const stderr = end.stderr.length === 0 ? '' : stderrText(end);
  const exitCode = end.ending.kind === 'exited' ? end.ending.code : undefined;
  const side = readSideChannel(end.sideChannel, { exitCode, stderr, cut: end.sideChannelCut });
  const outcome = readExit(program, end, { stderr, side, timeoutMs, search });
  const warnings = [...(('reading' in outcome && outcome.reading.warnings) || []), ...side.warnings];
  if (end.survivors > 0) {
    const count = counted(end.survivors, 'process', 'processes');
    warnings.push({
      message: `${count} could not be ended: stuck in the kernel, as on a hung mount, or another user's`,
    });
  }
  const children = [...new Set(end.leftRunning)];
  if (children.length > 0) warnings.push({ message: describeChildren(children) });
  const notes = { ...(side.steps.length > 0 && { steps: side.steps }), ...(warnings.length > 0 && { warnings }) };
  const attempt: Attempt =
    'reading' in outcome
      ? { kind: 'read', reading: { ...outcome.reading, ...notes, ...(children.length > 0 && { endedChildren: true }) } }
      : {
          kind: 'failed',
          error: { ...outcome.error, ...(stderr !== '' && { stderr: printableLines(stderr) }) },
          reading: {
            ...notes,
            ...(outcome.samples && { samples: outcome.samples }),
            ...(end.cut && { truncated: true }),
          },
        };
  return { attempt, format: outcome.format, logs: side.logs };
}

function describeChildren(names: string[]): string {
  const listed = printable(names.slice(0, NAMED_CHILDREN).join(', ')) + (names.length > NAMED_CHILDREN ? ', …' : '');
  return `ended what it left running in the background: ${listed}; add "wait" to the script, or raise kill_after`;
}

interface ExitDetails {
  stderr: string;
  side: SideChannel;
  timeoutMs: number;
  search: SearchPath | undefined;
}

function readExit(program: Program, end: ProcessEnd, { stderr, side, timeoutMs, search }: ExitDetails): Outcome {
  const { ending, stdout, cut, outOfMemory } = end;
  const { run, maxSamples } = program;
  const location = side.failure;
  if (ending.kind === 'unstarted') {
    return { error: describeUnstarted(typeof run === 'string' ? '/bin/sh' : (run[0] ?? ''), ending.code, search) };
  }
  if (ending.kind === 'aborted') {
    const message = [`timed out after ${formatDuration(timeoutMs)}`, location?.message].filter(Boolean).join(': ');
    return { error: { ...location, kind: 'timeout', message } };
  }
  const printed = ending.kind === 'exited' && ending.code === 0 ? '' : cleanText(stdout, cut);
  // Both Python and Node exit 1 on an uncaught exception.
  const mayHaveCrashed = ending.kind === 'exited' && ending.code === 1;
  const crash = mayHaveCrashed ? (readCrash(stderr, search?.cwd) ?? readCrash(printed, search?.cwd)) : undefined;
  const failure = (): RunError => {
    let place = location;
    if (crash && location) place = { ...location, message: `${location.message}: ${crashLocation(crash).message}` };
    else if (crash) place = crashLocation(crash);
    return describeExit({ exit: ending, outOfMemory, stderr, stdout: printed, location: place }, run, search);
  };
  if (ending.kind === 'signalled') return { error: failure() };

  const listed = program.exitCodes?.[ending.code];
  const exitCode = listed === undefined ? ending.code : 0;
  // A script that reports through the shell library need not print anything, whatever its format.
  const onlyEmits = exitCode === 0 && stdout.length === 0 && (side.samples.length > 0 || side.status !== undefined);
  const read = readOutput({
    stdout,
    cut,
    exitCode,
    format: onlyEmits ? 'text' : program.format,
    program: typeof run === 'string' ? run : run.join(' '),
    maxSamples,
  });
  const { format } = read;
  if (read.kind === 'read') {
    // An interpreter that dies exits 1 or 2 as well. That is no verdict of the plugin's.
    const hasDied = exitCode !== 0 && (crash !== undefined || (printed.trim() === '' && stderr !== ''));
    const [firstLine = ''] = (printed.trim() || stderr).split('\n', 1);
    if (hasDied && !PLUGIN_STATUS.test(firstLine)) return { format, error: failure() };
    const reading = mergeEmitted(read.reading, side, maxSamples);
    if (format === 'nagios' || format === 'checkmk' || side.status !== undefined) reading.hasOwnStatus = true;
    if (end.sideChannelCut) {
      const message = 'the script sent too much through the shell library, and its last samples and status were lost';
      reading.findings = [...(reading.findings ?? []), { status: 'unknown', message }];
      reading.truncated = true;
    }
    return { format, reading: listed === undefined ? reading : withExitStatus(reading, ending.code, listed) };
  }
  const saysMore = exitCode !== 0 && stdout.length === 0 && location !== undefined;
  return {
    format,
    error: read.error === undefined || saysMore ? failure() : { ...location, ...read.error },
    samples: read.samples,
  };
}

/** The end of stderr as text. If it was truncated, it starts at a whole line where possible. */
function stderrText({ stderr, stderrCut }: ProcessEnd): string {
  if (!stderrCut) return cleanText(stderr, false).trimEnd();
  const lineEnd = stderr.subarray(0, -1).indexOf('\n');
  const start = lineEnd >= 0 ? lineEnd + 1 : stderr.findIndex((byte) => (byte & 0xc0) !== 0x80);
  return `…${lineEnd >= 0 ? '\n' : ''}${cleanText(stderr.subarray(start), false).trimEnd()}`;
}
