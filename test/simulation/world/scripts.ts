// Stands in for a child process. What it prints is read by the real parser.
import { interpretExit } from '../../../src/probes/scripts/interpret-exit.ts';
import type { Output } from '../history.ts';
import type { Reading } from '../model/trace.ts';
import { world } from './surroundings.ts';

export const THRESHOLDS = { warn: 'used >= 80', crit: 'used >= 90' };
/** The simulation's limit on a shipped result, in place of 1 MiB, so that an oversized one is cheap. */
export const RESULT_LENGTH = 2500;
const EXTRA_SERIES = 40;
const VALUES = { ok: 10, warn: 85, crit: 95 };
const NOTHING = Buffer.alloc(0);

export async function runScript(program, { probe, runId: run, time, signal, timeoutMs }) {
  const { outputs, runs } = world.scripts.get(probe);
  if (!runs.includes(run)) runs.push(run);
  if (!world.trace.all('run').some((known) => known.run === run)) world.record({ kind: 'run', run, probe, time });
  const output = outputs[runs.indexOf(run) % outputs.length];
  const hasEnded = await new Promise((resolve) => {
    signal.addEventListener('abort', () => resolve(false));
    if (output !== 'hang') setTimeout(resolve, output === 'fail' ? 20 : (output.takesMs ?? 20), true);
  });
  const reading = hasEnded ? readingOf(output) : undefined;
  world.record({ kind: 'attempt', run, probe, time, reading });
  const lines = Object.entries(reading?.series ?? {}).map(([disk, level]) => `used{disk="${disk}"} ${VALUES[level]}\n`);
  const end = {
    ending: hasEnded ? { kind: 'exited', code: reading ? 0 : 1 } : { kind: 'aborted' },
    stdout: Buffer.from(lines.join('')),
    cut: reading?.isComplete === false,
    ...{ stderr: NOTHING, stderrCut: false, sideChannel: NOTHING, sideChannelCut: false },
    ...{ outOfMemory: false, survivors: 0 },
  };
  return interpretExit(program, end, timeoutMs).attempt;
}

function readingOf(output: Output): Reading | undefined {
  if (typeof output === 'string') return undefined;
  if (output.cut) return { series: { a: output.series.a }, isComplete: false };
  const extra = Array.from({ length: output.extra ? EXTRA_SERIES : 0 }, (_, index) => [`extra${index}`, output.extra]);
  return { series: { ...Object.fromEntries(extra), ...output.series }, isComplete: true };
}
