// What `discover: true` costs the shipped kit on a bare systemd host. The agents run side by side in one machine.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../src/base/text/quantity.ts';
import { bootMachine, type Machine } from '../../test/support/machine.ts';
import { release } from '../../test/support/release.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import { Measured } from '../processes.ts';

/** For the start, with its discovery and its inventory. */
const START_MS = byForm({ short: 15, full: 25 }) * SECOND;
/** The probes run each minute, and SYSTEMD_TIMERS every five, so only five whole minutes have each in its share. */
const SECONDS = Number(process.env.BENCH_SECONDS ?? byForm({ short: 60, full: 300 }));
/** Each is a local.yaml. The second shows how much two equal agents differ. */
const KITS = {
  'without discover': 'discover: false',
  'without discover, again': 'discover: false',
  'discovery alone': 'probes: { SYSTEMD_UNITS: false, SYSTEMD_TIMERS: false }',
  'with its two systemd probes': '',
};

export async function run(): Promise<Figure[]> {
  const [{ deb }, machine] = await Promise.all([release(), bootMachine()]);
  try {
    machine.copyIn(deb, '/srv/agent.deb');
    await machine.sh('dpkg -x /srv/agent.deb /srv/package');
    const agents: Measured[] = [];
    for (const [index, local] of Object.values(KITS).entries()) agents.push(await start(machine, index, local));
    await sleep(START_MS);
    const before = agents.map((agent) => agent.cpuMs());
    await sleep(SECONDS * SECOND);
    const cpu = agents.map((agent, index) => agent.cpuMs() - before[index]);
    const rss = agents.map((agent) => agent.memoryMiB('VmRSS'));
    await machine.sh('grep -rq "Found SYSTEMD_UNITS" /srv/state2/logs');
    return Object.keys(KITS).flatMap((name, index): Figure[] => {
      const atMost = index >= 2 ? 1.1 : undefined;
      return [
        { name: `${name}: CPU`, value: (60 * cpu[index]) / SECONDS, unit: 'ms/min' },
        { name: `${name}: CPU / without`, value: cpu[index] / cpu[0], atMost },
        { name: `${name}: RSS / without`, value: rss[index] / rss[0], atMost },
      ];
    });
  } finally {
    await machine.stop();
  }
}

async function start(machine: Machine, index: number, local: string): Promise<Measured> {
  await machine.sh(`cp -r /srv/package/etc/probe-agent /srv/kit${index}`);
  machine.write({ [`/srv/kit${index}/local.yaml`]: local });
  const command = `/srv/package/usr/bin/probe-agent run --config /srv/kit${index} --state /srv/state${index}`;
  await machine.sh(`systemd-run --service-type=exec --unit=agent${index} ${command}`);
  // The id by which this host knows it.
  const inMachine = ['--ns', `${machine.pid}`, '--nslist', 'pid'];
  return new Measured(Number(execFileSync('pgrep', [...inMachine, '--oldest', '--full', `/srv/kit${index}`])));
}
