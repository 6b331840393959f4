import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readSilences } from '../../src/alerting/silences.ts';
import { VERSION } from '../../src/base/version.ts';
import { readSavedConfig } from '../../src/service/saved-config.ts';
import { site } from '../support/cli.ts';
import { ADMIN, startCortex } from '../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { scratch } from '../support/scratch.ts';
import { type Answers, agentYaml, KEEP_ALL } from './sample.ts';

const samples = readdirSync('test/stored').filter((file) => file.endsWith('.tar.gz'));

function unpack(sample: string) {
  const folder = scratch();
  execFileSync('tar', ['--no-same-owner', '-xzf', join('test/stored', sample), '-C', folder]);
  const answers: Answers = JSON.parse(readFileSync(join(folder, 'answers.json'), 'utf8'));
  return { folder, answers };
}

const hasIncidents = ({ incidents = [] }: Answers) =>
  expect.arrayContaining(incidents.map((incident) => expect.objectContaining(incident)));

test('this version has left a sample', () => {
  expect(samples).toContain(`${VERSION}.tar.gz`);
});

describe.each(samples)('what was stored in %s', (sample) => {
  test("an agent's state reads as it did, before and after a daemon has run on it", async () => {
    const { folder, answers } = unpack(sample);
    const webhook = await startReceiver();
    const probes = "probes:\n  UPTIME: true\n  QUEUE: { run: [echo, 'depth=7'], cron: '0 0 29 2 *', catch_up: false }";
    const agent = site({ 'default.yaml': agentYaml(webhook.url, probes) });
    cpSync(join(folder, 'agent'), agent.state, { recursive: true });
    const isWhole = async () => {
      for (const [probe, results] of Object.entries(answers.results)) {
        expect(await agent.json('history', probe, '--since', '2020-01-01')).toMatchObject(results);
      }
      if (answers.jobOutput !== undefined) {
        expect((await agent.run('output', 'DUMP')).stdout).toBe(answers.jobOutput);
        expect(await agent.json('incidents', '--since', '2020-01-01')).toEqual(hasIncidents(answers));
      }
      const checkpoints = await agent.json('checkpoints', '--date', answers.day);
      for (const { probe, count } of answers.checkpoints) {
        expect(checkpoints).toContainEqual(expect.objectContaining({ probe, count }));
      }
    };

    await isWhole();
    expect(readSavedConfig(agent.state, 'web1')?.config.probes.map(({ name }) => name)).toContain('BROKEN');
    expect(readSilences(agent.state, Date.parse(`${answers.day}T23:59:59Z`)).active).toMatchObject(answers.silences);
    const daemon = await startDaemon(agent);
    await daemon.record({ event: 'probe_succeeded', probe: 'UPTIME' });
    await expect
      .poll(webhook.bodies, PATIENTLY)
      .toContainEqual(expect.objectContaining({ run_id: answers.results.QUEUE[0].run_id }));
    expect(await daemon.stop()).toBe(0);
    expect(daemon.records({ event: 'store_damaged' })).toEqual([]);
    await isWhole();
  });

  test('what a killed agent had in its spool is kept', async ({ skip }) => {
    const { folder, answers } = unpack(sample);
    skip(answers.spooled === undefined, 'that version had no spool');
    const agent = site({ 'default.yaml': `hostname: web1\n${KEEP_ALL}\nprobes: { UPTIME: true }` });
    cpSync(join(folder, 'lone-agent'), agent.state, { recursive: true });
    const history = () => agent.json('history', 'LOAD', '--since', '2020-01-01');
    expect(await history()).toMatchObject(answers.spooled);
    const daemon = await startDaemon(agent);
    await daemon.record({ event: 'probe_succeeded', probe: 'UPTIME' });
    expect(await daemon.stop()).toBe(0);
    expect(await history()).toMatchObject(answers.spooled);
  });

  test.each(['state folder', 'backup'])("a cortex's %s keeps its results, logins and hosts", async (source) => {
    const { folder, answers } = unpack(sample);
    const cortex = await startCortex(KEEP_ALL);
    await cortex.stop();
    rmSync(cortex.state, { recursive: true });
    if (source === 'backup') {
      expect(await cortex.run('cortex', 'restore', join(folder, 'backup.db'))).toMatchObject({ code: 0 });
    } else cpSync(join(folder, 'cortex'), cortex.state, { recursive: true });
    await cortex.start();

    const items = async (path: string) => (await cortex.call('GET', path, undefined, answers.token)).body.items;
    for (const [probe, results] of Object.entries(answers.shipped)) {
      expect(await items(`/hosts/web1/probes/${probe}/results?limit=500&since=2020-01-01`)).toMatchObject(results);
    }
    expect((await items('/audit')).slice(-answers.audit.length)).toMatchObject(answers.audit);
    expect(await items('/incidents?since=2020-01-01')).toEqual(hasIncidents(answers));
    expect(await cortex.call('POST', '/session', ADMIN)).toMatchObject({ status: 200 });

    const agent = site({ 'default.yaml': `hostname: web1\nprobes: { UPTIME: true }\n${cortex.agentYaml}` });
    cpSync(join(folder, 'agent'), agent.state, { recursive: true });
    await startDaemon(agent);
    await expect
      .poll(() => items('/hosts/web1/probes/UPTIME/results'), PATIENTLY)
      .toContainEqual(expect.objectContaining({ outcome: 'success' }));
  });
});
