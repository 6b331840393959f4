import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ZONE } from '../../compatibility/setup.ts';
import { jsonLines, PROGRAM } from '../../support/cli.ts';
import { bootFleetHost } from '../../support/deploy-fleet.ts';
import { writeFiles } from '../../support/files.ts';
import { output } from '../../support/installed.ts';
import type { Machine } from '../../support/machine.ts';
import { startReceiver } from '../../support/receiver.ts';
import { release } from '../../support/release.ts';
import { releasedPackages, releasedProgram } from '../../support/released.ts';
import { startSshNetwork } from '../../support/ssh-hosts.ts';

export type Fleet = Awaited<ReturnType<typeof startReleasedFleet>>;

/** Each run adds its id to this file, so that the test does not depend on the product to count runs. */
const RUNS = '/var/lib/probe-agent/runs.txt';
const noteRun = `echo $PROBE_NAME $PROBE_RUN_ID >>${RUNS}`;
const DAILY = { every: 'day', jitter: '0s', retries: 0 };

/** In 0.1.0 a job is a daily probe. The long timeouts keep a cortex from finding a host that is cut off stale. */
export const PROBES = {
  BACKUP: { run: noteRun, ...DAILY },
  BROKEN: { run: `${noteRun}; exit 5`, ...DAILY, retry_every: '6h' },
  QUEUE: {
    run: `${noteRun}; cat /srv/queues`,
    every: '2s',
    timeout: '1h',
    format: 'prometheus',
    crit: 'depth > 100',
  },
};

/** The test itself keeps a channel and a route down. A cortex of 0.1.0 reports that of a new agent without labels. */
function isAboutDelivery({ probe, labels, message }) {
  if (labels?.problem !== undefined) return ['channel', 'output'].includes(labels.problem);
  return probe === 'HOST_AGENT' && message.startsWith('Cannot notify late:');
}

/**
 * A fleet on 0.1.0 under real systemd. hub has the .deb and runs the cortex, web1 has the .deb, and web2 has its program from
 * `deploy`. The agents and the cortex each have two channels: `prompt` always works, and `late` is down until `openLateChannels`.
 */
export async function startReleasedFleet() {
  const [old, current] = [await releasedPackages(), await release()];
  const network = await startSshNetwork();
  const machines: Machine[] = [];
  onTestFinished(async () => {
    await Promise.all(machines.map((machine) => machine.stop()));
    await network.stop();
  });
  for (const name of ['hub', 'web1', 'web2']) machines.push(await bootFleetHost(network, name));
  const [hub, web1, web2] = machines;
  const agents = { web1, web2 };
  const onAgents = (script: string) => Promise.all([web1.sh(script), web2.sh(script)]);

  const [prompt, late] = [
    await startReceiver(undefined, network.address),
    await startReceiver(undefined, network.address),
  ];
  await late.down();
  const channelsOf = (sender: string) =>
    Object.entries({ prompt, late }).map(([name, { url }]) => ({ name, webhook: { url: `${url}/${sender}` } }));

  async function installPackage(machine: Machine, deb: string) {
    machine.copyIn(deb, '/srv/probe-agent.deb');
    await machine.sh('apt-get -y -o Dpkg::Options::=--force-unsafe-io install /srv/probe-agent.deb </dev/null');
  }

  await Promise.all([installPackage(hub, old.deb), installPackage(web1, old.deb)]);
  const cortexAddress = network.addName('hub');
  await hub.sh(`probe-agent cortex init --listen 0.0.0.0:9750
    echo 'group_wait: 0s\nsilent_after: 1h\nnotify: ${JSON.stringify(channelsOf('cortex'))}' >>/etc/probe-agent/cortex.yaml
    systemctl enable --now probe-cortex`);
  const token = await hub.sh('cat /var/lib/probe-cortex/join.token');
  await onAgents(`echo ${token} >/etc/probe-agent.token`);

  const kit = join(network.dir, 'kit');
  function writeKit(keys: object) {
    const cortex = { url: `https://${cortexAddress}:9750`, join_token_file: '/etc/probe-agent.token' };
    writeFiles(kit, {
      'fleet.yaml': JSON.stringify({ hosts: Object.keys(agents), ssh: { config: network.config } }),
      'default.yaml': JSON.stringify({ timezone: ZONE, outputs: { cortex }, notify: channelsOf('agent'), ...keys }),
    });
  }

  async function deploy(program: string, ...args: string[]) {
    const reports = await output(process.execPath, [program, 'deploy', '--config', kit, '--json', ...args]);
    return Object.fromEntries(jsonLines(reports).map(({ host, outcome }) => [host, outcome]));
  }

  const setQueues = (depths: Record<string, number>) => {
    const lines = Object.entries(depths).map(([queue, depth]) => `depth{queue="${queue}"} ${depth}\n`);
    return onAgents(`printf '${lines.join('')}' >/srv/queues.new; mv /srv/queues.new /srv/queues`);
  };

  await setQueues({ mail: 500 });
  writeKit({ probes: PROBES });
  expect(await deploy(releasedProgram(), '--program', old.tarball)).toEqual({ web1: 'deployed', web2: 'deployed' });

  return {
    hub,
    agents,
    onAgents,
    setQueues,
    writeKit,
    upgradePackage: (machine: Machine) => installPackage(machine, current.deb),
    deploy: (...args: string[]) => deploy(PROGRAM, '--program', current.tarball, ...args),
    openLateChannels: late.up,

    /** Cuts the agents off from the cortex, or connects them again. They can still reach their channels. */
    setRoute(state: 'cut' | 'connected') {
      const route = ['ip', 'route', state === 'cut' ? 'add' : 'delete', 'unreachable', cortexAddress];
      for (const { pid } of [web1, web2]) execFileSync('nsenter', [`--net=/proc/${pid}/ns/net`, ...route]);
    },

    /** The ids of a probe's runs, as its script wrote them down. */
    runsOf(host: string, probe: string): string[] {
      const lines = readFileSync(agents[host].path(RUNS), { encoding: 'utf8', flag: 'a+' }).split('\n');
      return lines.filter((line) => line.startsWith(`${probe} `)).map((line) => line.split(' ')[1]);
    },

    /** What a channel was sent about a host's probes, as sorted lines such as `QUEUE mail crit`. */
    notified(channel: 'prompt' | 'late', sender: 'agent' | 'cortex', host: string): string[] {
      return { prompt, late }[channel].requests
        .filter(({ path }) => path === `/${sender}`)
        .flatMap(({ body }) => JSON.parse(body).notification.changes)
        .filter((change) => change.host === host && !isAboutDelivery(change))
        .map(({ probe, labels = {}, status }) => [probe, ...Object.values(labels), status].join(' '))
        .sort();
    },
  };
}
