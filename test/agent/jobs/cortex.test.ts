import { expect, test } from 'vitest';
import { agentSite, eventually, startCortexOf } from '../../compatibility/setup.ts';
import { PROGRAM } from '../../support/cli.ts';
import { startReceiver } from '../../support/receiver.ts';
import { releasedProgram } from '../../support/released.ts';
import { hold } from './site.ts';

const JOBS = `
jobs:
  A: { lock: x, run: "${hold('A')}" }
  B: { lock: x, run: "echo first; echo second >&2; echo third; exit 4" }
  NEW: { every: year, run: "true" }
`;

test('a cortex shows what runs, finds nothing wrong with a job that has not run, and notifies each failure', async () => {
  const [own, central] = [await startReceiver(), await startReceiver()];
  const notify = (url: string) => `notify:\n  - webhook: { url: "${url}" }\n`;
  const cortex = await startCortexOf(PROGRAM, notify(central.url));
  const host = agentSite(PROGRAM, { 'default.yaml': JOBS + notify(own.url) + cortex.agentYaml });
  await host.start();
  const triggered = host.run('trigger', 'A', 'B');
  await eventually(() => cortex.get('/hosts/web1')).toMatchObject({
    problems: [],
    probes: [
      { job: true, schedule: 'on request', running: { state: 'running' } },
      { running: { state: 'waiting', reason: 'for the lock x, which A holds' } },
      { status: 'unknown', message: 'has not run yet', stale: false, owed: false },
    ],
  });
  host.write({ '../A.go': '' });
  await triggered;

  const failure = { probe: 'B', status: 'crit', error: { exit_code: 4, stderr: 'first\nsecond\nthird' } };
  for (const hook of [own, central]) await eventually(hook.bodies).toMatchObject([failure]);
  await host.run('trigger', 'B');
  for (const hook of [own, central]) await eventually(hook.bodies).toMatchObject([failure, failure]);
  const { probes } = await cortex.get('/hosts/web1');
  expect(probes.filter(({ running }) => running)).toEqual([]);
  expect(probes[0]).not.toHaveProperty('next_run');
});

test('the released cortex accepts an agent with jobs', async () => {
  const cortex = await startCortexOf(releasedProgram(), '');
  const host = agentSite(PROGRAM, { 'default.yaml': JOBS + cortex.agentYaml });
  const agent = await host.start();
  await host.run('trigger', 'B');
  await eventually(() => cortex.get('/hosts/web1')).toMatchObject({
    probes: [{ probe: 'A', stale: false, owed: false }, { status: 'crit' }, { probe: 'NEW' }],
  });
  expect([...agent.records({ event: 'output_refused' }), ...cortex.records({ event: 'intake_refused' })]).toEqual([]);
});
