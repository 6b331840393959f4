import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { TICKS_PER_SECOND } from '../../src/system/host/processes.ts';
import { readKernelFile } from '../../src/system/process/process-table.ts';
import { inputOf } from './inputs.ts';
import { inFolder, type Target, type Targets } from './target.ts';
import { EXIT_FOUND, FIRST_SIZE, report, runTrial, type Trial } from './trial.ts';

const OPTIONS = {
  seed: { type: 'string', default: process.env.SEED ?? '20261221' },
  seconds: { type: 'string', default: '5' },
  case: { type: 'string' },
  hang: { type: 'string', default: '10' },
  out: { type: 'string', default: '.cache/fuzz' },
  trial: { type: 'string' },
} as const;
const HEAP_MIB = 192;
/** Also bounds buffers, which are outside the heap. */
const DATA_KIB = 768 * 1024;
/** A case that waits uses no CPU. The clock is allowed this many times as long, as the machine may be busy. */
const WAIT_FACTOR = 12;

/** The command line. It starts itself again for each target, with `--trial`. */
export async function fuzz(targets: Targets) {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  if (values.trial !== undefined) {
    const trial: Trial = JSON.parse(values.trial);
    process.exit((await runTrial(targets[trial.name], trial)) ? 0 : EXIT_FOUND);
  }
  const all = Object.keys(targets);
  const unknown = positionals.find((name) => !all.includes(name));
  if (unknown !== undefined) throw new Error(`there is no target "${unknown}"; there are ${all.join(', ')}`);
  const [seed, seconds, hang, only] = (['seed', 'seconds', 'hang', 'case'] as const).map((key) => {
    if (values[key] === undefined) return undefined;
    if (/^\d+(\.\d+)?$/.test(values[key])) return Number(values[key]);
    throw new Error(`--${key} must be a number`);
  });
  const failed: string[] = [];
  for (const name of positionals.length > 0 ? positionals : all) {
    const trial = { name, seed, seconds, only, out: values.out };
    if (!(await inFolder((folder) => supervise(targets[name], { ...trial, folder }, hang)))) failed.push(name);
  }
  console.log(failed.length === 0 ? 'Nothing was found.' : `Finds in: ${failed.join(' ')}`);
  process.exitCode = failed.length === 0 ? 0 : 1;
}

async function supervise(target: Target, trial: Trial, hangSeconds: number) {
  // One thread, so that the CPU time of a case is its own.
  const node = [process.execPath, '--single-threaded', `--max-old-space-size=${HEAP_MIB}`, process.argv[1]];
  const capped = ['-c', `ulimit -c 0 && ulimit -d ${DATA_KIB} && exec "$@"`, 'sh', ...node];
  const child = spawn('sh', [...capped, '--trial', JSON.stringify(trial)], { stdio: ['ignore', 'inherit', 'pipe'] });
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr = (stderr + chunk).slice(0, 8192)));
  const progress = `${trial.folder}/case`;
  let seen = { number: undefined, cpu: 0, clock: 0 };
  let isHung = false;
  const watchdog = setInterval(() => {
    const now = { number: readKernelFile(progress), cpu: cpuSeconds(child.pid), clock: performance.now() / 1000 };
    if (!now.number || now.number !== seen.number) seen = now;
    isHung ||= now.cpu - seen.cpu > hangSeconds || now.clock - seen.clock > WAIT_FACTOR * hangSeconds;
    if (isHung) child.kill('SIGKILL');
  }, 100);
  const [code, signal] = await once(child, 'close');
  clearInterval(watchdog);
  if (code === 0 || code === EXIT_FOUND) return code === 0;
  if (!readKernelFile(progress)) throw new Error(`${trial.name} did not start:\n${stderr}`);
  const number = Number(readFileSync(progress, 'utf8'));
  const cause = /^.*(?:Error|ERROR).*/m.exec(stderr)?.[0] ?? stderr;
  const what = isHung ? 'it hangs' : `it died (${signal ?? code}): ${cause}`;
  report(trial, number, inputOf(target, trial.seed, number).at(FIRST_SIZE), what);
  return false;
}

function cpuSeconds(pid: number) {
  const fields = readKernelFile(`/proc/${pid}/stat`)?.split(') ').at(-1).split(' ') ?? [];
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}
