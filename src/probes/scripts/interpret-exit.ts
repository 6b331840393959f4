import { printableLines } from '../../base/text/printable.ts';
import { counted, formatDuration } from '../../base/text/quantity.ts';
import type { Attempt, Reading } from '../../model/attempt.ts';
import type { Program } from '../../model/config.ts';
import type { RunError, Sample } from '../../model/result.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { cleanText } from '../formats/lines.ts';
import { readOutput } from '../formats/read.ts';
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
  const notes = { ...(side.steps.length > 0 && { steps: side.steps }), ...(warnings.length > 0 && { warnings }) };
  const attempt: Attempt =
    'reading' in outcome
      ? { kind: 'read', reading: { ...outcome.reading, ...notes } }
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
  const failure = (): RunError =>
    describeExit({ exit: ending, outOfMemory, stderr, stdout: cleanText(stdout, cut), location }, run, search);
  if (ending.kind === 'signalled') return { error: failure() };

  // A script that reports through the shell library need not print anything, whatever its format.
  const onlyEmits = ending.code === 0 && stdout.length === 0 && (side.samples.length > 0 || side.status !== undefined);
  const read = readOutput({
    stdout,
    cut,
    exitCode: ending.code,
    format: onlyEmits ? 'text' : program.format,
    program: typeof run === 'string' ? run : run.join(' '),
    maxSamples,
  });
  const { format } = read;
  if (read.kind === 'read') return { format, reading: mergeEmitted(read.reading, side, maxSamples) };
  const saysMore = ending.code !== 0 && stdout.length === 0 && location !== undefined;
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
