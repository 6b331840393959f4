import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Store } from '../../../src/store/store.ts';
import { site } from '../../support/cli.ts';
import { databaseYaml, startCortex } from '../../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../../support/daemon.ts';
import { type Postgres, query, startPostgres } from '../../support/postgres.ts';
import { startReceiver } from '../../support/receiver.ts';
import { releasedProgram } from '../../support/released.ts';

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.remove());

const LONG = { timeout: 90_000, interval: 200 };
type Cortex = Awaited<ReturnType<typeof startCortex>>;

/** An agent whose probe FLAG is crit for as long as a file exists. */
async function startAgent(host: string, urls: string | string[], { joinTokenFile }: Cortex, program?: string) {
  const place = site();
  const flag = join(place.dir, 'flag');
  place.write({
    'default.yaml': `outputs:
  cortex: { url: ${JSON.stringify(urls)}, join_token_file: ${joinTokenFile} }
probes:
  FLAG: { run: "test -e ${flag} && echo 1 || echo 0", every: 1s, crit: value > 0 }
`,
  });
  const daemon = await startDaemon({ flags: [...place.flags, '--host', host], program });
  const toggle = () => {
    const isRaised = !existsSync(flag);
    if (isRaised) writeFileSync(flag, '');
    else rmSync(flag);
    return `${host} FLAG ${isRaised ? 'crit' : 'ok'}`;
  };
  const runIds = () => {
    const store = Store.read(place.state);
    const ids = Array.from(store.results(host, 'FLAG'), ({ run_id }) => run_id);
    store.close();
    return ids;
  };
  const origin = () => JSON.parse(readFileSync(join(place.state, 'cortex-credential.json'), 'utf8')).bond.origin;
  return { ...daemon, host, toggle, runIds, origin };
}

async function storedRunIds(cortex: Cortex, host: string) {
  const { items = [] } = await cortex.get(`/hosts/${host}/probes/FLAG/results?limit=1000`);
  return items.map(({ run_id }) => run_id).reverse();
}

/** Every run so far arrives, once and in order. */
async function expectAllRuns(cortex: Cortex, agent: Awaited<ReturnType<typeof startAgent>>) {
  await expect.poll(() => agent.runIds().length, LONG).toBeGreaterThan(0);
  const ids = agent.runIds();
  await expect.poll(async () => (await storedRunIds(cortex, agent.host)).slice(0, ids.length), LONG).toEqual(ids);
}

test('three cortexes are killed and frozen in turn and the database restarts: no run is lost or doubled, and each problem is notified once', {
  timeout: 400_000,
}, async () => {
  const [url, receiver] = [await postgres.newDatabase(), await startReceiver()];
  const yaml = `${databaseYaml(url)}group_wait: 0s\nmax_clock_skew: 10s\nnotify:\n  - webhook: { url: "${receiver.url}" }\n`;
  const cortexes = [await startCortex(yaml), ...(await Promise.all([startCortex(yaml), startCortex(yaml)]))];
  const urls = cortexes.map((cortex) => cortex.url);
  const agents = await Promise.all(['web1', 'web2', 'web3'].map((host) => startAgent(host, urls, cortexes[0])));
  for (const agent of agents) await expectAllRuns(cortexes[2], agent);

  /** A notification that is repeated under the same id counts once. */
  const changes = () =>
    [...new Map(receiver.bodies().map(({ notification }) => [notification.id, notification.changes])).values()].flat();
  const heard = () =>
    changes()
      .filter(({ probe }) => probe !== 'CORTEX')
      .map(({ host, probe, status }) => `${host} ${probe} ${status}`)
      .sort();
  const expected: string[] = [];
  const toggleAll = () => expected.push(...agents.map((agent) => agent.toggle()));
  const allAreHeard = () => expect.poll(heard, LONG).toEqual(expected.toSorted());
  const leader = async () => {
    const leads = async () => (await query(url, "SELECT split_part(leader, ' ', 2) AS pid FROM cluster"))[0].pid;
    await expect
      .poll(async () => cortexes.map(({ child }) => String(child.pid)).includes(await leads()), LONG)
      .toBe(true);
    const pid = await leads();
    return cortexes.find(({ child }) => String(child.pid) === pid);
  };
  const during = async (name: string, fault: () => unknown, repair: () => unknown) => {
    await fault();
    const began = performance.now();
    toggleAll();
    await allAreHeard();
    console.log(`${name}: all were notified after ${((performance.now() - began) / 1000).toFixed(1)} s`);
    await repair();
  };

  const inUse = cortexes.find((cortex) => cortex.url === agents[0].origin());
  await during(
    "an agent's cortex is frozen",
    () => inUse.child.kill('SIGSTOP'),
    () => inUse.child.kill('SIGCONT'),
  );
  expect(agents[0].origin()).not.toBe(inUse.url);
  const killed = await leader();
  await during(
    'the leader is killed',
    () => killed.stop('SIGKILL'),
    () => killed.start(),
  );
  const frozen = await leader();
  const stepsDown = { event: 'leader_changed', msg: 'This cortex no longer leads' };
  const earlier = frozen.records(stepsDown).length;
  await during(
    'the next leader is frozen',
    () => frozen.child.kill('SIGSTOP'),
    () => frozen.child.kill('SIGCONT'),
  );
  await frozen.record(stepsDown, earlier + 1);
  const third = cortexes.find((cortex) => cortex !== killed && cortex !== frozen);
  await during(
    'the third is killed',
    () => third.stop('SIGKILL'),
    () => {},
  );

  await postgres.stop('SIGQUIT');
  toggleAll();
  await third.start();
  for (const cortex of cortexes) {
    await expect.poll(async () => (await fetch(`${cortex.url}/healthz`)).status, PATIENTLY).toBe(503);
    expect(await cortex.call('GET', '/overview')).toMatchObject({
      status: 503,
      body: { error: /cannot use the database/ },
    });
  }
  const page = await fetch(killed.url, { headers: { cookie: 'probe_session=any' } });
  expect([page.status, await page.text()]).toEqual([503, expect.stringContaining('cannot use the database')]);
  const ofDatabase = (status: string) =>
    changes().filter((one) => one.labels?.problem === 'database' && one.status === status);
  await expect.poll(() => ofDatabase('crit').length, LONG).toBe(3);
  await postgres.start();
  await allAreHeard();
  await expect.poll(() => ofDatabase('ok').length, LONG).toBe(3);

  for (const [index, agent] of agents.entries()) await expectAllRuns(cortexes[index], agent);
  expect(heard()).toEqual(expected.toSorted());
  expect(changes().filter(({ probe }) => probe === 'CORTEX')).toHaveLength(6);
  expect(await query(url, 'SELECT name FROM hosts ORDER BY name')).toEqual(agents.map(({ host }) => ({ name: host })));
  expect(cortexes.flatMap((cortex) => cortex.records({ event: 'cortex_error' }))).toEqual([]);
});

test('a released agent joins one cortex, and another shows it, runs its probes, silences and revokes it', async () => {
  const yaml = databaseYaml(await postgres.newDatabase());
  const [a, b] = [await startCortex(yaml), await startCortex(yaml)];
  const agent = await startAgent('old1', b.url, b, releasedProgram());
  await expectAllRuns(a, agent);

  const updates = await fetch(`${a.url}/api/v1/events`, { headers: { authorization: `Bearer ${b.token}` } });
  for await (const chunk of updates.body) if (Buffer.from(chunk).includes('"old1"')) break;

  expect(await a.call('POST', '/hosts/old1/probes/FLAG/run', {})).toMatchObject({ status: 200 });
  const waitingRuns = () => query(/"(.*)"/.exec(yaml)[1], `SELECT FROM state WHERE key LIKE '"live/runs/%'`);
  await expect.poll(waitingRuns, PATIENTLY).toEqual([]);

  agent.toggle();
  const problems = async (cortex: Cortex) =>
    (await cortex.get('/problems')).items.map(({ id, since, silenced }) => [id, since, silenced?.id]);
  await expect.poll(() => problems(b), PATIENTLY).toHaveLength(1);
  const { body: silence } = await b.call('POST', '/silences', { host: 'old1', duration: '1h' });
  expect(await problems(a)).toEqual([[expect.any(String), expect.any(String), silence.id]]);
  await expect.poll(async () => `${await problems(b)}` === `${await problems(a)}`, PATIENTLY).toBe(true);

  expect((await a.run('cortex', 'host', 'revoke', 'old1')).code).toBe(0);
  expect((await agent.record({ event: 'output_failing' })).msg).toContain('revoked');
});
