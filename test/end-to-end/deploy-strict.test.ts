import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { jsonLines, probeAgent } from '../support/cli.ts';
import { bootFleetHost } from '../support/deploy-fleet.ts';
import type { Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';
import { releasedProgram } from '../support/released.ts';
import { writeFiles } from '../support/scratch.ts';
import { type SshNetwork, startSshNetwork } from '../support/ssh-hosts.ts';

// The tests follow one fleet, in order. web1 starts bare and is the canary. hub has the .deb, and runs the cortex.
const TOKEN = '/etc/probe-agent.token';
const STRICT = ['--health', 'strict'];
const LEVEL = { run: 'cat data/level', every: 'hour', crit: 'value > 10', for: 5 };

let network: SshNetwork;
let web1: Machine;
let hub: Machine;
let kit: string;
let token: string;
let url: string;

beforeAll(async () => {
  network = await startSshNetwork();
  [web1, hub] = await Promise.all([bootFleetHost(network, 'web1'), bootFleetHost(network, 'hub')]);
  hub.copyIn((await release()).deb, '/srv/agent.deb');
  await hub.sh(`dpkg --force-unsafe-io -i /srv/agent.deb
    probe-agent cortex init --listen 0.0.0.0:9750; systemctl start probe-cortex`);
  url = `https://${(await hub.sh('hostname -I')).split(' ')[0]}:9750`;
  token = await hub.sh('cat /var/lib/probe-cortex/join.token');
  kit = join(network.dir, 'kit');
  writeFiles(network.dir, { 'join.token': `\uFEFF${token}\r\n` });
  setKit();
});
afterAll(async () => {
  await Promise.all([web1?.stop(), hub?.stop()]);
  await network?.stop();
});

function setKit({ level = 1, cortex = {}, ...more }: Record<string, unknown> = {}) {
  const outputs = { cortex: { url, join_token_file: TOKEN, ...(cortex as object) } };
  const probes = { LEVEL, ALWAYS_BAD: { run: 'echo 1', crit: 'value > 0' } };
  writeFiles(kit, {
    'fleet.yaml': JSON.stringify({ hosts: ['web1', 'hub'], canary: ['web1'], ssh: { config: network.config } }),
    'default.yaml': JSON.stringify({ probes, outputs, ...more }),
    'data/level': `${level}\n`,
  });
}

const withToken = () => ['--join-token-file', join(network.dir, 'join.token')];

async function expectDeploy(args: string[], code: number, outcomes: Record<string, string>) {
  const ran = await probeAgent(['deploy', '--config', kit, '--json', ...args]);
  const reports = jsonLines(ran.stdout);
  const found = Object.fromEntries(reports.map(({ host, outcome }) => [host, outcome]));
  expect({ code: ran.code, ...found }, ran.stdout + ran.stderr).toEqual({ code, ...outcomes });
  expect(ran.stdout + ran.stderr).not.toContain(token);
  return reports[0];
}

test('one command gives a bare host the service and the token, and sees it join', async () => {
  const report = await expectDeploy([...STRICT, ...withToken(), 'web1'], 0, { web1: 'deployed' });
  expect(report).toMatchObject({ cortex: { connected: true }, message: expect.stringContaining('ALWAYS_BAD is new') });
  expect(await hub.sh('ls /var/lib/probe-cortex/hosts')).toBe('web1.json');
  expect(await web1.sh(`stat -c '%U %G %a' ${TOKEN}; cat ${TOKEN}`)).toBe(`root probe-agent 640\n${token}`);
  expect(await web1.sh(`grep -rlFf ${TOKEN} /etc /var/log /var/lib/probe-agent /run/log /tmp`)).toBe(TOKEN);
  await expectDeploy([...STRICT, ...withToken(), 'web1'], 0, { web1: 'unchanged' });
});

test('a probe that turns crit stops the rollout at the canary, even under for:, and is ok again afterwards', async () => {
  setKit({ level: 99 });
  const { message } = await expectDeploy(STRICT, 1, { web1: 'unhealthy', hub: 'skipped' });
  expect(message).toMatch(/^LEVEL turned from ok to crit: [^;]*; switched back$/);
  const last = jsonLines(await web1.sh('probe-agent history LEVEL --json')).at(-1);
  expect([last.samples[0].value, last.status, last.observed]).toEqual([1, 'ok', undefined]);
});

test('so does a kit that breaks an output or a channel', async () => {
  setKit({ cortex: { url: url.replace('9750', '9751') }, notify: [{ webhook: { url: 'http://127.0.0.1:9/' } }] });
  const { message } = await expectDeploy(STRICT, 1, { web1: 'unhealthy', hub: 'skipped' });
  expect(message).toMatch(/notify webhook does not work: .*cortex does not work: .*refused.*switched back/);
});

test('without strict that kit goes through, and the host is reported as long as it is cut off', async () => {
  const cutOff = { message: expect.stringMatching(/cannot reach its cortex: .*refused/) };
  expect(await expectDeploy(['web1'], 0, { web1: 'deployed' })).toMatchObject(cutOff);
  expect(await expectDeploy([...STRICT, 'web1'], 1, { web1: 'disconnected' })).toMatchObject(cutOff);
  expect(jsonLines((await probeAgent(['fleet', '--config', kit, '--json', 'web1'])).stdout)).toMatchObject([cutOff]);
});

test("the cortex's own token is never replaced", async () => {
  const own = '/var/lib/probe-cortex/join.token';
  setKit({ cortex: { join_token_file: own } });
  const { message } = await expectDeploy([...withToken(), '--health', 'agent', 'hub'], 1, { hub: 'unhealthy' });
  expect(message).toContain('belongs to another user');
  expect(await hub.sh(`stat -c %U ${own}`)).toBe('probe-cortex');
});

test('a host that has the kit but no token gets only the token', async () => {
  setKit();
  expect((await expectDeploy(['hub'], 0, { hub: 'deployed' })).message).toContain(`${TOKEN}: there is no such file`);
  const report = await expectDeploy([...withToken(), 'hub'], 0, { hub: 'deployed' });
  expect(report).toMatchObject({ message: `deliver the join token; wrote ${TOKEN}`, cortex: { connected: true } });
});

test('a released program is refused the check and the token that it would ignore', async () => {
  await hub.sh('rm -r /usr/lib/probe-agent/dist');
  hub.copyIn(dirname(releasedProgram()), '/usr/lib/probe-agent/dist');
  setKit({ level: 99 });
  for (const args of [STRICT, withToken()]) {
    const { message } = await expectDeploy([...args, 'hub'], 1, { hub: 'failed' });
    expect(message).toMatch(new RegExp(`too old for ${args[0]}.*; upgrade its package`));
  }
  expect(await hub.sh('cat /etc/probe-agent/data/level')).toBe('1');
});
