import { expect, test, vi } from 'vitest';
import { minutes, NOON } from '../../store/fixture.ts';
import { speaker, startIntake } from './rig.ts';

test('batches that together pass what may wait for a commit are all stored, once and whole', async () => {
  const cortex = await startIntake();
  const names = ['web1', 'web2', 'web3', 'web4'];
  const hosts = await Promise.all(names.map((name) => speaker(cortex.url, name)));
  // The first host's results are long enough to be stored deflated. Each batch is about 1 MB.
  const sent = names.map((host, index) =>
    minutes(index === 0 ? 50 : 100, NOON, { host, message: 'é'.repeat(index === 0 ? 20_000 : 10_000) }),
  );
  const replies = await Promise.all([...hosts, ...hosts].map((host, index) => host.send(sent[index % names.length])));
  for (const reply of replies) expect(reply).toEqual({ status: 200, refusals: [] });
  await cortex.stop();
  await cortex.start();
  expect(names.map((host) => [...cortex.store.results(host, 'CPU')])).toEqual(sent);
});

test("a probe's state outlives a restart, also when it returns to an earlier one after a commit that failed", async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  const report = (failures: number) =>
    host.send([], { standings: [{ host: 'web1', probe: 'CPU', history: { failures } }] });
  for (const failures of [0, 0, 3]) expect(await report(failures)).toMatchObject({ status: 200 });
  vi.spyOn(cortex.store, 'receive').mockReturnValueOnce(false);
  expect(await report(0)).not.toMatchObject({ status: 200 });
  expect(await report(0)).toMatchObject({ status: 200 });
  await cortex.stop();
  await cortex.start();
  expect(cortex.fleet.host('web1').probes.get('CPU').history.failures).toBe(0);
});
