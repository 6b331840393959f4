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

type Verdict = { format?: string } & ({ reading: Reading } | { error: RunError; samples?: Sample[] });

/** What an ended program amounts to. Without `search` it ran on another host, whose files cannot be looked at. */
export function interpretExit(
  program: Program,
  end: ProcessEnd,
  timeoutMs: number,
  search: SearchPath | undefined,
): Interpretation {
  const stderr = end.stderr.length === 0 ? '' : stderrText(end);
  const exitCode = end.ending.kind === 'exited' ? end.ending.code : undefined;
  const side = readSideChannel(end.sideChannel, { exitCode, stderr, cut: end.sideChannelCut });
  const verdict = judge(program, end, { stderr, side, timeoutMs, search });
  const warnings = [...(('reading' in verdict && verdict.reading.warnings) || []), ...side.warnings];
  if (end.survivors > 0) {
    const count = counted(end.survivors, 'process', 'processes');
    warnings.push({
      message: `${count} could not be ended: stuck in the kernel, as on a hung mount, or another user's`,
    });
  }
  const notes = { ...(side.steps.length > 0 && { steps: side.steps }), ...(warnings.length > 0 && { warnings }) };
  const attempt: Attempt =
    'reading' in verdict
      ? { kind: 'read', reading: { ...verdict.reading, ...notes } }
      : {
          kind: 'failed',
          error: { ...verdict.error, ...(stderr !== '' && { stderr: printableLines(stderr) }) },
          reading: {
            ...notes,
            ...(verdict.samples && { samples: verdict.samples }),
            ...(end.cut && { truncated: true }),
          },
        };
  return { attempt, format: verdict.format, logs: side.logs };
}

interface Circumstances {
  stderr: string;
  side: SideChannel;
  timeoutMs: number;
  search: SearchPath | undefined;
}

function judge(program: Program, end: ProcessEnd, { stderr, side, timeoutMs, search }: Circumstances): Verdict {
  const { ending, stdout, cut, outOfMemory } = end;
  const { run, maxSamples } = program;
  const place = side.failure;
  if (ending.kind === 'unstarted') {
    return { error: describeUnstarted(typeof run === 'string' ? '/bin/sh' : (run[0] ?? ''), ending.code, search) };
  }
  if (ending.kind === 'aborted') {
    const message = [`timed out after ${formatDuration(timeoutMs)}`, place?.message].filter(Boolean).join(': ');
    return { error: { ...place, kind: 'timeout', message } };
  }
  const failure = (): RunError =>
    describeExit({ exit: ending, outOfMemory, stderr, stdout: cleanText(stdout, cut), place }, run, search);
  if (ending.kind === 'signalled') return { error: failure() };

  // A script that reports through the shell library owes no output, whatever its format.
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
  const saysMore = ending.code !== 0 && stdout.length === 0 && place !== undefined;
  return {
    format,
    error: read.error === undefined || saysMore ? failure() : { ...place, ...read.error },
    samples: read.samples,
  };
}

/** A tail starts at a whole line, if it has one. */
function stderrText({ stderr, stderrCut }: ProcessEnd): string {
  if (!stderrCut) return cleanText(stderr, false).trimEnd();
  const lineEnd = stderr.subarray(0, -1).indexOf('\n');
  const start = lineEnd >= 0 ? lineEnd + 1 : stderr.findIndex((byte) => (byte & 0xc0) !== 0x80);
  return `…${lineEnd >= 0 ? '\n' : ''}${cleanText(stderr.subarray(start), false).trimEnd()}`;
}
