// Follows the steps of docs/upgrading.md on a working fleet of 0.1.0, in each order.
import { expect, test } from 'vitest';
import { VERSION } from '../../../src/base/version.ts';
import { jsonLines } from '../../support/cli.ts';
import type { Machine } from '../../support/machine.ts';
import { type Fleet, PROBES, startReleasedFleet } from './fleet.ts';

const HOSTS = ['web1', 'web2'];
const CORTEX = '--state /var/lib/probe-cortex';

/** A channel or an output that has been failing is tried again within 30 seconds. */
const eventually = <Value>(read: () => Value) => expect.poll(read, { timeout: 120_000, interval: 1000 });
const json = async (machine: Machine, words: string) => jsonLines(await machine.sh(`probe-agent ${words} --json`));
const idsOf = (results: { run_id: string }[]) => results.map(({ run_id }) => run_id);

async function history(machine: Machine, flags = '') {
  const results = Object.keys(PROBES).map((probe) => json(machine, `history ${probe} --since 1d ${flags}`));
  return (await Promise.all(results)).flat();
}

const onAgent = (fleet: Fleet, host: string) => history(fleet.agents[host]);
const onCortex = (fleet: Fleet, host: string) => history(fleet.hub, `${CORTEX} --host ${host}`);

async function upgradeCortex(fleet: Fleet) {
  await fleet.hub.sh('mkdir /srv/backups; probe-agent cortex backup /srv/backups/');
  await fleet.upgradePackage(fleet.hub);
  expect(await json(fleet.hub, `health ${CORTEX}`)).toMatchObject([{ version: VERSION }]);
}

async function upgradeAgents(fleet: Fleet) {
  const [, outcomes] = await Promise.all([fleet.upgradePackage(fleet.agents.web1), fleet.deploy('web2')]);
  expect(outcomes).toEqual({ web2: 'deployed' });
  for (const host of HOSTS) expect(await json(fleet.agents[host], 'health')).toMatchObject([{ version: VERSION }]);
}

/** Each channel of these senders has heard of each change exactly once. */
async function expectNotified(fleet: Fleet, channel: 'prompt' | 'late', changes: Record<string, string[]>) {
  for (const [sender, expected] of Object.entries(changes)) {
    for (const host of HOSTS) {
      const heard = () => fleet.notified(channel, sender as 'agent', host);
      await eventually(heard).toEqual(expect.arrayContaining(expected));
      expect(heard(), `${channel}, from the ${sender}, of ${host}`).toEqual(expected.toSorted());
    }
  }
}

/** The results that the agents have now reach the cortex, each once and unchanged. */
async function expectShipped(fleet: Fleet) {
  for (const host of HOSTS) {
    const kept = await onAgent(fleet, host);
    let arrived = [];
    await eventually(async () => {
      arrived = await onCortex(fleet, host);
      return idsOf(arrived);
    }).toEqual(expect.arrayContaining(idsOf(kept)));
    expect(arrived).toEqual(expect.arrayContaining(kept));
    expect(new Set(idsOf(arrived)).size).toBe(arrived.length);
  }
}

test.for([
  ['cortex first', [upgradeCortex, upgradeAgents]],
  ['agents first', [upgradeAgents, upgradeCortex]],
] as const)(
  'upgrading the %s loses nothing, and repeats no run or notification',
  { timeout: 900_000 },
  async ([, upgrades]) => {
    const fleet = await startReleasedFleet();
    const queues: Record<string, number> = { mail: 500 };
    const notified = {
      agent: ['BROKEN unknown', 'QUEUE mail crit'],
      cortex: ['BROKEN unknown', 'BROKEN owed warn', 'QUEUE mail crit'],
    };
    const expectChange = (change: string) => {
      for (const changes of Object.values(notified)) changes.push(change);
    };
    await expectNotified(fleet, 'prompt', notified);
    await expectShipped(fleet);

    for (const [step, upgrade] of upgrades.entries()) {
      // A problem begins while the agents are cut off, so the cortex can learn of it only from their backlog.
      fleet.setRoute('cut');
      queues[`step${step}`] = 500;
      await fleet.setQueues(queues);
      expectChange(`QUEUE step${step} crit`);
      await expectNotified(fleet, 'prompt', { agent: notified.agent });
      const stored = () => Promise.all(HOSTS.flatMap((host) => [onAgent(fleet, host), onCortex(fleet, host)]));
      const before = await stored();
      expect(before[0].length).toBeGreaterThan(before[1].length);
      expect(before[2].length).toBeGreaterThan(before[3].length);

      await upgrade(fleet);
      expect(await stored()).toEqual(before.map((results) => expect.arrayContaining(results)));
      fleet.setRoute('connected');
      if (step === upgrades.length - 1) await fleet.openLateChannels();
      await expectShipped(fleet);
      await expectNotified(fleet, 'prompt', notified);
    }

    // What 0.1.0 had queued for a channel is delivered, and the problem that it notified is resolved.
    await fleet.setQueues({ ...queues, mail: 5 });
    expectChange('QUEUE mail ok');
    await expectNotified(fleet, 'late', notified);
    await fleet.onAgents('probe-agent check; probe-agent doctor');

    // The remaining steps, which also make the daily probe a job. A run as root needs the units that the upgrade brought.
    const { BACKUP, ...probes } = PROBES;
    const jobs = { BACKUP, WHOAMI: { run: 'id -un', user: 'root' } };
    fleet.writeKit({ probes, jobs, discover: true, defaults: { flapping: true } });
    expect(await fleet.deploy('--health', 'strict')).toEqual({ web1: 'deployed', web2: 'deployed' });
    expect(await fleet.onAgents('probe-agent trigger WHOAMI >&2; probe-agent output WHOAMI')).toEqual(['root', 'root']);

    const runs = HOSTS.map((host) => Object.keys(PROBES).flatMap((probe) => fleet.runsOf(host, probe)));
    for (const [index, host] of HOSTS.entries()) {
      await eventually(async () => idsOf(await onAgent(fleet, host))).toEqual(expect.arrayContaining(runs[index]));
      for (const checkpoints of [
        json(fleet.agents[host], 'checkpoints'),
        json(fleet.hub, `checkpoints ${CORTEX} --host ${host}`),
      ])
        expect(await checkpoints).toContainEqual(expect.objectContaining({ probe: 'BACKUP', count: 1, owed: false }));
    }
    await expectShipped(fleet);
    for (const channel of ['prompt', 'late'] as const) await expectNotified(fleet, channel, notified);
    for (const host of HOSTS)
      for (const probe of ['BACKUP', 'BROKEN']) expect(fleet.runsOf(host, probe)).toHaveLength(1);
  },
);
