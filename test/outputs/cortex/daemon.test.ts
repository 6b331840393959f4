import { expect, test } from 'vitest';
import { site } from '../../support/cli.ts';
import { startCortex } from '../../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../../support/daemon.ts';

test('a real agent joins, is asked to run a probe, and reports an outage', async () => {
  const cortex = await startCortex();
  const place = site({
    'default.yaml': `hostname: web1\nprobes:\n  AGENT: { every: day }\n  JOB: { run: "echo 7 # hush", every: day }\n${cortex.agentYaml}`,
    'groups/all.yaml': 'hosts: ["*"]',
  });
  const agent = await startDaemon(place);
  const runs = async () => (await cortex.get('/hosts/web1/probes/JOB/results')).items?.length;
  await expect.poll(runs, PATIENTLY).toBe(1);
  const host = JSON.stringify(await cortex.get('/hosts/web1'));
  expect(host).toMatch(/"groups":\["all"\]/);
  expect(host).not.toContain('hush');

  await cortex.call('POST', '/hosts/web1/probes/JOB/run', { force: true });
  await expect.poll(runs, PATIENTLY).toBe(2);

  await cortex.stop('SIGKILL');
  await agent.record({ event: 'output_failing' });
  const [{ samples }] = await place.json('trigger', 'AGENT', '--force');
  expect(samples).toContainEqual({ name: 'failing_outputs', value: 1 });
  expect((await place.run('status')).stdout).toMatch(/Output cortex: 1 result to send; cannot send: .*refused/);
  expect(await place.json('doctor')).toContainEqual(expect.objectContaining({ check: 'outputs', level: 'fail' }));
  expect(await agent.stop()).toBe(0);
}, 120_000);
