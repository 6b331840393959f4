// The installed package in a machine with real systemd: what a run as another user costs beside systemd-run alone,
// what stays afterwards, and the memory that a job takes by printing 1 GB. CPU is that of the whole machine.
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { bootMachine, type Machine } from '../../test/support/machine.ts';
import { release } from '../../test/support/release.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';

const RUNS = byForm({ short: 5, full: 20 });
const MS_PER_TICK = 10;
const MIB = 1024;
const HELPER = '[t]ask-root-helper';
const AGENT = '$(systemctl show probe-agent -P MainPID)';
const kit = (probes: string): string => `
probes: {${probes}}
jobs:
  QUIET: { run: sleep 3, user: root }
  LOUD: { run: "yes 'a line of the output' | head -c 1000000000; sleep 3", user: root }
`;

export async function run(): Promise<Figure[]> {
  const [{ deb }, machine] = await Promise.all([release(), bootMachine()]);
  try {
    machine.copyIn(deb, '/srv/agent.deb');
    machine.write({ '/etc/probe-agent/default.yaml': kit('') });
    await machine.sh('dpkg --force-unsafe-io -i /srv/agent.deb </dev/null');
    return [...(await loudJob(machine)), ...(await cost(machine))];
  } finally {
    await machine.stop();
  }
}

async function loudJob(machine: Machine): Promise<Figure[]> {
  const peak = async (pid: string): Promise<number> =>
    Number(await machine.sh(`awk '/^VmHWM/ { print $2 }' /proc/${pid}/status`)) / MIB;
  const measure = async (job: string): Promise<{ agent: number; helper: number }> => {
    const finished = machine.sh(`probe-agent trigger ${job}`);
    while ((await machine.exec('pgrep -x sleep')).code !== 0) await sleep(200);
    const helper = await peak(`$(pgrep -f '${HELPER}')`);
    await finished;
    return { agent: await peak(AGENT), helper };
  };
  const [quiet, loud] = [await measure('QUIET'), await measure('LOUD')];
  const kept = Number(await machine.sh('probe-agent output LOUD | wc -c')) / 2 ** 20;
  return [
    { name: "a quiet job: its helper's peak RSS", value: quiet.helper, unit: 'MiB' },
    {
      name: "1 GB printed: growth of the helper's peak RSS",
      value: loud.helper - quiet.helper,
      unit: 'MiB',
      atMost: 16,
    },
    { name: "1 GB printed: growth of the agent's peak RSS", value: loud.agent - quiet.agent, unit: 'MiB', atMost: 16 },
    { name: '1 GB printed: output kept', value: kept, unit: 'MiB', atMost: 10.01 },
  ];
}

async function cost(machine: Machine): Promise<Figure[]> {
  const beforeAlone = cpuMs(machine);
  await machine.sh(
    `for n in $(seq ${RUNS}); do systemd-run --quiet --pipe --wait --collect --uid=nobody echo 42; done`,
  );
  const alone = (cpuMs(machine) - beforeAlone) / RUNS;

  const setKit = async (probes: string): Promise<void> => {
    machine.write({ '/etc/probe-agent/default.yaml': kit(probes) });
    await machine.sh('systemctl reload probe-agent');
  };
  await setKit('USER: { run: [echo, "42"], user: nobody, every: 2s }');
  // The first run loads the kit. The measurement starts between two runs.
  await sleep(5000 - (Date.now() % 2000) + 2500);
  const [from, before] = [Date.now(), cpuMs(machine)];
  await sleep(RUNS * 2000);
  const [until, used] = [Date.now(), cpuMs(machine) - before];
  const span = `--since ${new Date(from).toISOString()} --until ${new Date(until).toISOString()}`;
  const runs = Number(await machine.sh(`probe-agent history USER --json ${span} | grep -c '"outcome":"success"'`));
  await setKit('');
  await sleep(2000);
  const left = await machine.exec(
    `pgrep -f '${HELPER}'; systemctl list-units --plain 'probe-agent-*' | grep -E '@|scope'`,
  );
  return [
    { name: 'CPU of a run with user:', value: used / runs, unit: 'ms' },
    { name: 'CPU of systemd-run alone', value: alone, unit: 'ms' },
    { name: 'CPU of a run with user: against systemd-run', value: used / runs / alone, unit: 'x' },
    { name: 'helpers and units left', value: left.stdout.split('\n').filter(Boolean).length, atMost: 0 },
  ];
}

/** Of the machine's live processes and all that they have reaped, and of the commands that we have run in it. */
function cpuMs(machine: Machine): number {
  const ticks = (file: string, from: number): number =>
    readFileSync(file, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ')
      .slice(from, 15)
      .reduce((sum, field) => sum + Number(field), 0);
  const inside = readdirSync(machine.path('/proc')).filter((name) => /^\d+$/.test(name));
  const total = inside.reduce((sum, pid) => sum + ticks(machine.path(`/proc/${pid}/stat`), 11), 0);
  return (total + ticks('/proc/self/stat', 13)) * MS_PER_TICK;
}
