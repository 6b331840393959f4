// The CPU of one run of a script, children counted, when a daemon runs fifty of them a second.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../src/base/text/quantity.ts';
import { needPackages } from '../test/support/debian.ts';
import { BenchAgent } from './agent.ts';
import { byForm } from './form.ts';
import { Subject } from './processes.ts';

const NAMES = Array.from({ length: 50 }, (_, index) => `p${index}`);
const WARM_UP_MS = 4000;
const WINDOW_MS = byForm({ short: 10_000, full: 20_000 });
/** Monit has no code to compile as it runs, so a shorter time gives the same figure. */
const MONIT_WINDOW_MS = 10_000;
/** Monit sleeps for a second after each round, so on a slow machine it makes under half as many as the agent. */
const FEWEST_ROUNDS_A_SECOND = { agent: 0.5, monit: 0.2 };

export async function throughDaemon(script: string): Promise<number> {
  const agent = new BenchAgent(
    Object.fromEntries(NAMES.map((name) => [`probes/every_1s/${name}`, readFileSync(script)])),
  );
  try {
    return await cpuPerRun(await agent.start(), WINDOW_MS, FEWEST_ROUNDS_A_SECOND.agent, () => agent.successes());
  } finally {
    await agent.remove();
  }
}

export async function throughMonit(script: string): Promise<number> {
  needPackages('monit');
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const settings = [
    'set daemon 1',
    ...['log', 'pidfile', 'idfile', 'statefile'].map((file) => `set ${file} ${join(dir, file)}`),
    // This makes it log each result, as the agent does, and so its runs can be counted.
    ...NAMES.map((name) => `check program ${name} with path ${script} timeout 30 seconds\n  if status = 0 then alert`),
  ];
  writeFileSync(join(dir, 'monitrc'), `${settings.join('\n')}\n`, { mode: 0o600 });
  const monit = new Subject(['monit', '-I', '-c', join(dir, 'monitrc')]);
  try {
    const runs = (): number => readFileSync(join(dir, 'log'), 'utf8').split('-- 42').length;
    return await cpuPerRun(monit, MONIT_WINDOW_MS, FEWEST_ROUNDS_A_SECOND.monit, runs);
  } finally {
    await monit.stop();
    rmSync(dir, { recursive: true });
  }
}

async function cpuPerRun(
  subject: Subject,
  windowMs: number,
  fewestRoundsASecond: number,
  runs: () => number,
): Promise<number> {
  // The agent's runs come on the second, so it is read between two rounds.
  await sleep(WARM_UP_MS + 1500 - (Date.now() % 1000));
  const window = sleep(windowMs);
  const before = { cpuMs: subject.cpuMs(), runs: runs() };
  await window;
  const after = { cpuMs: subject.cpuMs(), runs: runs() };
  if (after.runs - before.runs < (NAMES.length * fewestRoundsASecond * windowMs) / SECOND)
    throw new Error(`only ${after.runs - before.runs} runs were made`);
  return (after.cpuMs - before.cpuMs) / (after.runs - before.runs);
}
