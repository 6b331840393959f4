import { mkdirSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { type Input, inputOf } from './inputs.ts';
import { type Target, tryParse } from './target.ts';

export interface Trial {
  name: string;
  seed: number;
  /** The CPU time to spend. */
  seconds: number;
  /** The one case to run, in place of as many as fit. */
  only?: number;
  /** Where the inputs that reveal a bug are saved. */
  out: string;
  /** Where the target may write, and where the number of the running case is kept. */
  folder: string;
}

export const EXIT_FOUND = 3;
export const FIRST_SIZE = 16 * 1024;
const LAST_SIZE = 1024 * 1024;
/** The two sizes differ by this factor. Linear time grows by as much, and quadratic time by its square. */
const STEP = 8;
const SUSPECT_GROWTH = 14;
const MOST_GROWTH = 28;
const NOISE_MS = 1;
const TELLING_MS = 150;
const MOST_FINDS = 3;

export function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export function report({ name, seed, out }: Trial, number: number, bytes: Buffer, what: string) {
  const file = `${out}/${name}-${seed}-${number}`;
  mkdirSync(out, { recursive: true });
  writeFileSync(file, bytes);
  console.log(`FOUND in ${name}: ${what}\n  input: ${file}`);
  console.log(`  again: npm run fuzz -- ${name} --seed ${seed} --case ${number}`);
}

/** Runs a target's cases in this process, and tells whether all of them passed. */
export async function runTrial(target: Target, trial: Trial) {
  const progress = openSync(`${trial.folder}/case`, 'w');
  const counts = { mutant: 0, pumped: 0, taken: 0 };
  const finds = new Set<string>();
  let bytes: Buffer;
  const costOf = async (input: Input, size: number) => {
    bytes = input.at(size);
    const start = cpuMs();
    const isTaken = await tryParse(target, bytes, `${trial.folder}/files`);
    if (isTaken && input.kind === 'mutant') counts.taken++;
    return cpuMs() - start;
  };
  const end = cpuMs() + trial.seconds * 1000;
  let number = trial.only ?? 0;
  do {
    writeSync(progress, String(number), 0);
    const input = inputOf(target, trial.seed, number);
    counts[input.kind]++;
    let find: string | undefined;
    try {
      if (input.kind === 'mutant') await costOf(input, 0);
      else find = await judgeGrowth((size) => costOf(input, size));
    } catch (error) {
      find = String(error?.stack ?? error)
        .split('\n')
        .slice(0, 4)
        .map((line) => line.slice(0, 200))
        .join('\n');
    }
    if (find !== undefined && !finds.has(find)) report(trial, number, bytes, find);
    if (find !== undefined) finds.add(find);
    number++;
  } while (trial.only === undefined && cpuMs() < end && finds.size < MOST_FINDS);
  console.log(`${trial.name}: ${counts.mutant} mutants (${counts.taken} taken), ${counts.pumped} pumped`);
  return finds.size === 0;
}

async function judgeGrowth(cost: (size: number) => Promise<number>) {
  // Compiling and collecting garbage only ever add time, so the least of a few runs is the parser's own.
  const least = async (size: number) => Math.min(await cost(size), await cost(size), await cost(size));
  for (let size = FIRST_SIZE; size <= LAST_SIZE; size *= 2) {
    const first = await cost(size);
    if (first < NOISE_MS || first < SUSPECT_GROWTH * (await cost(size / STEP))) return undefined;
    if (first < TELLING_MS) continue;
    const [small, large] = [await least(size / STEP), await least(size)];
    if (large < MOST_GROWTH * small) return undefined;
    return `worse than linear: ${small.toFixed(1)}ms for ${size / STEP} bytes, and ${large.toFixed(0)}ms for ${size}`;
  }
  return undefined;
}
