// Many runs of a trivial script, beside a bash loop that wraps each in `timeout`: one after another, and then through
// the daemon, stored and logged, where Monit's `check program` is a peer too.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Program } from '../../src/model/config.ts';
import { runScript } from '../../src/probes/scripts/run-script.ts';
import { allPids, readEntries } from '../../src/system/process/process-table.ts';
import { listTemporaryFolders } from '../../src/system/process/temporary-folder.ts';
import type { Figure } from '../figure.ts';
import { byForm, SHORT } from '../form.ts';
import { throughDaemon, throughMonit } from '../scheduled-scripts.ts';

const RUNS = byForm({ short: 400, full: 1000 });
/** The two sides take turns, so that a change in the machine's load falls on both. The daemon runs halfway through. */
const TURNS = 4;
const MS_PER_TICK = 10;
/** The most CPU that a run in the daemon may take, as a share of one in the loop. */
const TARGETS: Record<string, number> = { sh: 0.7, bash: 0.9 };
const LOOP = 'for ((i = 0; i < $2; i++)); do value=$(timeout 30 "$1") && [[ $value == 42 ]] || exit 1; done';

interface Cost {
  wallMs: number;
  cpuMs: number;
}

export async function run(): Promise<Figure[]> {
  const kit = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  try {
    const scripts = Object.keys(TARGETS).map((shell) => {
      const file = join(kit, `trivial-${shell}`);
      writeFileSync(file, `#!/bin/${shell}\necho 42\n`, { mode: 0o755 });
      return { shell, file };
    });
    // Node opens some descriptors of its own on first use, one of them for the streams that only a slow script needs.
    writeFileSync(join(kit, 'slow'), '#!/bin/sh\nsleep 0.2; echo 42\n', { mode: 0o755 });
    await runAttempts(join(kit, 'slow'), kit, 1);
    for (const { file } of scripts) await runAttempts(file, kit, 1);
    const descriptors = readdirSync('/proc/self/fd').length;
    const figures: Figure[] = [];
    for (const { shell, file } of scripts) figures.push(...(await compare(shell, file, kit)));
    const children = readEntries(allPids()).filter(({ parent }) => parent === process.pid);
    return [
      ...figures,
      { name: 'zombies left', value: children.filter(({ state }) => state === 'Z').length, atMost: 0 },
      { name: 'descriptors left', value: readdirSync('/proc/self/fd').length - descriptors, atMost: 0 },
      { name: 'temporary folders left', value: listTemporaryFolders(kit).length, atMost: 0 },
    ];
  } finally {
    rmSync(kit, { recursive: true });
  }
}

async function compare(shell: string, file: string, kit: string): Promise<Figure[]> {
  const agent: Cost = { wallMs: 0, cpuMs: 0 };
  const loop: Cost = { wallMs: 0, cpuMs: 0 };
  // npm's large environment would slow the loop, and scripts do not get it either.
  const env = { PATH: process.env.PATH, LANG: process.env.LANG };
  let daemon = 0;
  for (let turn = 0; turn < TURNS; turn++) {
    if (turn === TURNS / 2) daemon = await throughDaemon(file);
    await measure(agent, () => runAttempts(file, kit, RUNS / TURNS));
    await measure(loop, () =>
      execFileSync('bash', ['-c', LOOP, 'loop', file, String(RUNS / TURNS)], { env, stdio: 'ignore' }),
    );
  }
  const monit = SHORT
    ? []
    : [{ name: `${shell} script: CPU a run in Monit`, value: await throughMonit(file), unit: 'ms' }];
  return [
    { name: `${shell} script: CPU a run in the daemon`, value: daemon, unit: 'ms' },
    ...monit,
    {
      name: `${shell} script: CPU of the daemon against the loop`,
      value: (daemon * RUNS) / loop.cpuMs,
      unit: 'x',
      atMost: TARGETS[shell],
    },
    { name: `${shell} script: CPU a run`, value: agent.cpuMs / RUNS, unit: 'ms' },
    { name: `${shell} script: CPU a run in the loop`, value: loop.cpuMs / RUNS, unit: 'ms' },
    { name: `${shell} script: CPU against the loop`, value: agent.cpuMs / loop.cpuMs, unit: 'x' },
    { name: `${shell} script: wall time against the loop`, value: agent.wallMs / loop.wallMs, unit: 'x', atMost: 1 },
  ];
}

async function runAttempts(file: string, kit: string, count: number): Promise<void> {
  const program: Program = {
    kind: 'script',
    run: [file],
    format: 'auto',
    env: {},
    requires: [],
    diagnose: true,
    maxOutputBytes: 1024 * 1024,
    maxSamples: 10_000,
  };
  for (let index = 0; index < count; index++) {
    const attempt = await runScript(program, {
      probe: 'TRIVIAL',
      host: 'bench',
      runId: String(index),
      attempt: 1,
      time: Date.now(),
      kit,
      stateDir: kit,
      timeoutMs: 30_000,
      killAfterMs: 5000,
      signal: new AbortController().signal,
      onLog: () => {},
    });
    if (attempt.kind !== 'read' || attempt.reading.samples?.[0]?.value !== 42) throw new Error(JSON.stringify(attempt));
  }
}

async function measure(total: Cost, work: () => unknown): Promise<void> {
  const [wallMs, cpu] = [performance.now(), cpuMs()];
  await work();
  total.wallMs += performance.now() - wallMs;
  total.cpuMs += cpuMs() - cpu;
}

/** Ours and that of all the children that have ended. */
function cpuMs(): number {
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const times = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 15);
  return times.reduce((sum, ticks) => sum + Number(ticks), 0) * MS_PER_TICK;
}
