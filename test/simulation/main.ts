// Plays seeded histories, and holds each against the model. run.mjs builds and starts it.
import './world/time.ts';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { type History, historyOf } from './history.ts';
import { violationsOf } from './model/model.ts';
import { iso, type Violation } from './model/trace.ts';
import { play } from './world/play.ts';
import type { Surroundings } from './world/surroundings.ts';

const { values: flags } = parseArgs({
  options: {
    histories: { type: 'string', default: '1000' },
    seed: { type: 'string', default: '1' },
    file: { type: 'string' },
    without: { type: 'string' },
    until: { type: 'string' },
    explain: { type: 'boolean' },
  },
});
const [count, firstSeed] = [wholeNumber('histories'), wholeNumber('seed')];
const root = mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'probe-agent-simulation-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));
let isStopping = false;
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (isStopping = true));

let [played, failed] = [0, 0];
for (const [name, history] of histories()) {
  const { violations, world } = await judge(history);
  played++;
  // The SQLite addon keeps a file open until its statements are collected.
  if (played % 40 === 0) globalThis.gc();
  const [violation] = violations.filter(({ rule }) => rule === (flags.until ?? rule));
  if (flags.explain) await explain(history, violation, world);
  if (violation !== undefined) {
    failed++;
    console.log(`${name}: ${violation.rule}: ${violation.message}`);
    const without = flags.without ? ` --without ${flags.without}` : '';
    if (!flags.file) console.log(`  repeat: npm run simulate -- --histories 1 --${name}${without} --explain`);
  }
  if (isStopping || (violation && flags.until)) break;
}
const { user, system } = process.cpuUsage();
console.log(`${played} histories, ${failed} failed, ${Math.round((user + system) / 1000 / played)} ms of CPU each`);
process.exitCode = failed > 0 ? 1 : 0;

function wholeNumber(flag: string): number {
  if (/^[1-9]\d{0,8}$/.test(flags[flag])) return Number(flags[flag]);
  console.error(`--${flag} takes a whole number from 1, not "${flags[flag]}"`);
  process.exit(64);
}

function* histories(): Iterable<[string, History]> {
  if (flags.file) yield* Object.entries<History>(JSON.parse(readFileSync(flags.file, 'utf8')));
  else for (let seed = firstSeed; seed < firstSeed + count; seed++) yield [`seed ${seed}`, historyOf(seed)];
}

async function judge(history: History): Promise<{ violations: Violation[]; world: Surroundings }> {
  const world = await play(history, root);
  return { violations: world.errors.length > 0 ? world.errors : violationsOf(world.trace), world };
}

/** Leaves out the steps that a failure does not need, and prints what happened in the rest. */
async function explain(history: History, violation: Violation | undefined, played: Surroundings): Promise<void> {
  let [shortest, world] = [history, played];
  for (let index = history.steps.length - 1; violation && index >= 0; index--) {
    if (!isOptional(shortest, index)) continue;
    const shorter = { ...shortest, steps: shortest.steps.toSpliced(index, 1) };
    const outcome = await judge(shorter);
    if (outcome.violations.some(({ rule }) => rule === violation.rule)) [shortest, world] = [shorter, outcome.world];
  }
  const messages = world.trace.all('notified').map(({ at, side, channel, changes }) => {
    const listed = changes
      .slice(0, 4)
      .map(({ probe, series, problem, status }) => `${probe} ${problem ?? series} ${status}`);
    return `${iso(at)} ${side} NOTIFIED ${channel}: ${listed.join(', ')}`;
  });
  const lines = [...world.logs, ...messages].sort((a, b) => Date.parse(a.slice(0, 24)) - Date.parse(b.slice(0, 24)));
  console.log([...lines, JSON.stringify(shortest)].join('\n'));
}

/** The first scripts, the last ones and the steps that end a fault must stay, or the history would never settle. */
function isOptional({ steps }: History, index: number): boolean {
  const step = steps[index];
  if (step.do !== 'script') {
    const isFault = step.isFull || step.offset || step.areUp === false || (step.state ?? 'up') !== 'up';
    return Boolean(isFault) || ['kill', 'kill in commit', 'kit', 'silence'].includes(step.do);
  }
  const isSame = (other): boolean => other.do === 'script' && other.probe === step.probe;
  return steps.slice(0, index).some(isSame) && steps.slice(index + 1).some(isSame);
}
