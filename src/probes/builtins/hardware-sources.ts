import { constants, open } from 'node:fs/promises';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { formatSize, SECOND } from '../../base/text/quantity.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { RunError } from '../../model/result.ts';
import { DEFAULT_PATH, findProgram } from '../../system/process/find-program.ts';
import { type ProcessEnd, runProcess } from '../../system/process/process.ts';
import { runTask } from '../../system/process/task.ts';
import { hardwareReading } from '../formats/hardware-report.ts';
import { cleanText } from '../formats/lines.ts';
import { parseLshw } from '../formats/lshw.ts';
import { saveRejected } from '../rejected-reports.ts';
import type { AgentView } from './builtin.ts';
import type { describeHardware } from './hardware.task.ts';

const MAX_REPORT_BYTES = 16 * 1024 * 1024;
const TOO_LARGE = `is larger than the ${formatSize(MAX_REPORT_BYTES)} that a report may have`;
const KILL_AFTER_MS = 5 * SECOND;

export async function fromFile(file: string, agent: AgentView): Promise<Attempt> {
  let report: Buffer;
  let writtenAt: number;
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    const handle = await open(file, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const stats = await handle.stat();
      if (!stats.isFile()) return failed({ kind: 'not_found', message: `${file} is not a regular file` });
      if (stats.size > MAX_REPORT_BYTES) return failed({ kind: 'bad_output', message: `${file} ${TOO_LARGE}` });
      writtenAt = stats.mtimeMs;
      report = await handle.readFile();
    } finally {
      await handle.close();
    }
  } catch (error) {
    if (errorCode(error) === 'ENOENT')
      return failed({ kind: 'not_found', message: `${file} does not exist; write it with "lshw -json"` });
    return failed({
      kind: 'unreachable',
      message: `${file} cannot be read (${errorCode(error) ?? errorMessage(error)})`,
    });
  }
  const attempt = readReport(report, file, agent);
  const age = Math.max(0, Math.round((Date.now() - writtenAt) / SECOND));
  if (attempt.kind === 'read') attempt.reading.samples?.push({ name: 'age_seconds', value: age, unit: 's' });
  return attempt;
}

export async function fromMachine(agent: AgentView, signal: AbortSignal): Promise<Attempt> {
  // Some systems keep lshw in an sbin folder, which is not on an ordinary user's path.
  const path = `${process.env.PATH || DEFAULT_PATH}:/usr/sbin:/sbin`;
  const lshw = findProgram('lshw', path);
  if (lshw.problem !== undefined) {
    const report = await runTask<typeof describeHardware>('hardware', undefined, { signal });
    return { kind: 'read', reading: hardwareReading(report) };
  }
  const end = await runProcess({
    argv: [lshw.file, '-json'],
    // lshw translates its descriptions, and a change of language is no change of hardware.
    env: { PATH: path, LC_ALL: 'C' },
    signal,
    killAfterMs: KILL_AFTER_MS,
    maxOutputBytes: MAX_REPORT_BYTES,
  });
  signal.throwIfAborted();
  const error = errorOf(lshw.file, end);
  if (error === undefined) return readReport(end.stdout, `the output of ${lshw.file}`, agent);
  const stderr = end.stderr.toString().trim();
  return failed(stderr === '' ? error : { ...error, stderr });
}

function errorOf(lshw: string, { ending, cut, outOfMemory }: ProcessEnd): RunError | undefined {
  if (ending.kind === 'unstarted') return { kind: 'not_executable', message: `${lshw} cannot start (${ending.code})` };
  if (outOfMemory) return { kind: 'out_of_memory', message: `${lshw} was killed for lack of memory` };
  if (ending.kind === 'signalled') {
    return { kind: 'signal', message: `${lshw} was killed by ${ending.signal}`, signal: ending.signal };
  }
  if (ending.kind === 'exited' && ending.code !== 0) {
    return { kind: 'exit', message: `${lshw} exited ${ending.code}`, exit_code: ending.code };
  }
  return cut ? { kind: 'bad_output', message: `the output of ${lshw} ${TOO_LARGE}` } : undefined;
}

function readReport(report: Buffer, origin: string, agent: AgentView): Attempt {
  const parsed = parseLshw(cleanText(report, false), Number.POSITIVE_INFINITY);
  if (parsed.kind === 'read') return parsed;
  const error: RunError = { kind: 'bad_output', message: `${origin} is not an lshw report: ${parsed.reason}` };
  return failed(saveRejected(error, report, () => agent.stateDir(), Date.now()));
}
