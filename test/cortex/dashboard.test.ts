import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { PROGRAM, site } from '../support/cli.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';

test("the dashboard follows one agent's store from before it exists, and changes nothing", async () => {
  const kit = (limit: number) => ({
    'default.yaml': `hostname: web1\nprobes: { N: { run: echo 7, every: 1s, crit: value > ${limit} } }`,
  });
  const place = site(kit(9));
  const child = spawn(process.execPath, [PROGRAM, 'dashboard', '--listen', '0', ...place.flags]);
  onTestFinished(() => void child.kill());
  const [url] = /http:\S+/.exec(String(await once(child.stdout, 'data')));
  const get = async (path: string) => (await fetch(`${url}/api/v1${path}`)).json();
  const problems = async () => (await get('/problems')).items.map(({ message }) => message);
  expect(await get('/session')).toMatchObject({ mode: 'host', role: 'viewer' });
  expect(await get('/overview')).toMatchObject({ troubles: [expect.stringContaining(`no store in ${place.state}`)] });
  expect(await get('/hosts')).toMatchObject({ items: [] });

  await startDaemon(place);
  await expect.poll(problems, PATIENTLY).toEqual([]);
  place.write(kit(5));
  await place.run('reload');
  await expect.poll(problems, PATIENTLY).toEqual(['value 7 > 5']);
  expect((await get('/hosts/web1/probes/N/series')).series).toMatchObject([{ thresholds: [{ value: 5 }] }]);
  expect((await fetch(`${url}/hosts/web1`)).headers.get('content-type')).toContain('html');
  expect((await fetch(`${url}/api/v1/hosts/web1/probes/N/run`, { method: 'POST' })).status).toBe(403);
});

test('the dashboard listens only on loopback', async () => {
  expect(await site().run('dashboard', '--listen', '0.0.0.0:9752')).toMatchObject({
    code: 64,
    stderr: expect.stringContaining('only on loopback'),
  });
});
