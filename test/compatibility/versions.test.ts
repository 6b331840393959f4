import { expect, test } from 'vitest';
import { PROGRAM } from '../support/cli.ts';
import { startReceiver } from '../support/receiver.ts';
import { releasedProgram } from '../support/released.ts';
import { agentSite, eventually, queueDepth, queueProbe, startCortexOf, TODAY } from './setup.ts';

const RELEASED = releasedProgram();

test.each([
  ['the released agent works with this cortex', RELEASED, PROGRAM],
  ['this agent works with the released cortex', PROGRAM, RELEASED],
])('%s', { timeout: 180_000 }, async (_, agentProgram, cortexProgram) => {
  const hook = await startReceiver();
  const cortex = await startCortexOf(cortexProgram, `notify:\n  - webhook: { url: "${hook.url}" }`);
  const host = agentSite(agentProgram, {
    'default.yaml': `probes:\n${queueProbe()}\n${cortex.agentYaml}`,
    ...queueDepth(500),
  });
  const agent = await host.start();
  await cortex.record({ event: 'host_joined' });

  const shipped = async () => (await cortex.get('/hosts/web1/probes/QUEUE/results')).items;
  const changes = () => hook.bodies().flatMap(({ notification }) => notification.changes);
  const series = { host: 'web1', probe: 'QUEUE', name: 'depth', labels: { queue: 'mail' } };

  const first = await agent.record({ event: 'probe_succeeded' });
  await eventually(shipped).toMatchObject([{ run_id: first.run_id, status: 'crit' }]);
  await eventually(changes).toMatchObject([{ ...series, status: 'crit' }]);
  await eventually(() => cortex.get(`/checkpoints?from=${TODAY}&to=${TODAY}`)).toMatchObject({
    items: [{ host: 'web1', probe: 'QUEUE', days: [{ day: TODAY, state: 'done' }] }],
  });

  host.write(queueDepth(5));
  expect(await cortex.call('POST', '/hosts/web1/probes/QUEUE/run', { force: true })).toMatchObject({ status: 200 });
  const second = await agent.record({ event: 'probe_succeeded' }, 2);
  await eventually(shipped).toMatchObject([{ run_id: second.run_id, status: 'ok' }, { run_id: first.run_id }]);
  await eventually(() => changes().slice(1)).toMatchObject([{ ...series, status: 'ok', previous: 'crit' }]);

  const stored = await host.json('history', 'QUEUE');
  const facts = stored.map(({ run_id, time, outcome, status, samples }) => ({
    run_id,
    time,
    outcome,
    status,
    samples,
  }));
  expect((await shipped()).toReversed()).toMatchObject(facts);
  expect([...agent.records({ event: 'output_refused' }), ...cortex.records({ event: 'intake_refused' })]).toEqual([]);
});
