// Collecting a report from many real sshd hosts, beside a bash loop of scp with the same parallelism. It needs root.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { serverReport } from '../../test/probes/formats/server-report.ts';
import { writeFiles } from '../../test/support/files.ts';
import { type SshHost, startSshNetwork } from '../../test/support/ssh-hosts.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';

const HOSTS = byForm({ short: 8, full: 50 });
/** With few hosts, the time is mostly the agent's start. */
const MOST_AGAINST_SCP = byForm({ short: undefined, full: 1.2 });
const PARALLEL = 8;
const ROUNDS = 2;
const REPORT = '/var/log/lshw-dump.json';
const PROGRAM = 'dist/probe-agent.js';
const SCP_LOOP = `config=$1 into=$2; shift 2
for host; do
  while (($(jobs -rp | wc -l) >= ${PARALLEL})); do wait -n; done
  scp -q -B -F "$config" "$host:${REPORT}" "$into/$host.json" &
done
wait`;

const execute = promisify(execFile);

export async function run(): Promise<Figure[]> {
  const network = await startSshNetwork();
  try {
    const files = { [REPORT]: JSON.stringify(serverReport(), null, 2).padEnd(64 * 1024) };
    const hosts: SshHost[] = await Promise.all(
      Array.from({ length: HOSTS }, (_, n) => network.addHost(`host${n}`, { files })),
    );
    const names = hosts.map(({ name }) => name);
    const connections = (): number => hosts.reduce((sum, host) => sum + host.connections(), 0);
    const kit = join(network.dir, 'kit');
    const ssh = { hosts: names, parallel: PARALLEL, config: network.config };
    writeFiles(kit, { 'default.yaml': JSON.stringify({ probes: { LSHW: { fetch: REPORT, every: 'day', ssh } } }) });
    const flags = (round: number): string[] => ['--config', kit, '--state', join(network.dir, `state${round}`)];

    // They take turns, so that a busy moment of the machine costs both.
    let [scp, agent] = [0, 0];
    for (let round = 0; round < ROUNDS; round++) {
      scp += (await timeScp(network.config, join(network.dir, `copies${round}`), names)) / ROUNDS;
      agent += (await timeAgent(flags(round))) / ROUNDS;
    }
    const before = connections();
    await runAgain(flags(ROUNDS - 1));
    return [
      { name: `bash loop of scp, ${HOSTS} hosts, ${PARALLEL} at once`, value: scp, unit: 's' },
      { name: 'the agent, from its start to the last report stored', value: agent, unit: 's' },
      { name: 'agent / scp', value: agent / scp, atMost: MOST_AGAINST_SCP },
      { name: 'connections for each host and round', value: before / HOSTS / ROUNDS / 2, atMost: 1 },
      { name: 'connections after a restart and a trigger', value: connections() - before, atMost: 0 },
    ];
  } finally {
    await network.stop();
  }
}

async function timeScp(config: string, into: string, names: string[]): Promise<number> {
  mkdirSync(into);
  const began = performance.now();
  await execute('bash', ['-c', SCP_LOOP, 'loop', config, into, ...names]);
  const seconds = (performance.now() - began) / 1000;
  if (readdirSync(into).length !== HOSTS) throw new Error('scp did not copy every report');
  return seconds;
}

async function timeAgent(flags: string[]): Promise<number> {
  const began = performance.now();
  let stored = 0;
  return withAgent(flags, async ({ event, msg }) => {
    if (event === 'probe_failed') throw new Error(msg);
    return event === 'probe_succeeded' && ++stored === HOSTS ? (performance.now() - began) / 1000 : undefined;
  });
}

function runAgain(flags: string[]): Promise<unknown> {
  return withAgent(flags, async ({ event }) =>
    event === 'agent_started' ? execute(process.execPath, [PROGRAM, 'trigger', 'LSHW', ...flags]) : undefined,
  );
}

/** Runs the daemon until one of its log records gives an answer. */
async function withAgent<Answer>(
  flags: string[],
  onRecord: (record: { event: string; msg: string }) => Promise<Answer | undefined>,
): Promise<Answer> {
  const agent = spawn(process.execPath, [PROGRAM, 'run', '--log-format', 'json', ...flags], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(agent, 'exit');
  try {
    for await (const line of createInterface({ input: agent.stdout })) {
      const answer = await onRecord(JSON.parse(line));
      if (answer !== undefined) return answer;
    }
    throw new Error('The agent ended early');
  } finally {
    agent.kill();
    await exited;
  }
}
