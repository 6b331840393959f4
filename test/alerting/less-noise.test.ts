import { describe, expect, test } from 'vitest';
import { addSilence } from '../../src/alerting/silences.ts';
import { IncidentRecorder } from '../../src/store/incidents/recorder.ts';
import { START, simulatedAgent } from './simulated.ts';

const notify = { command: 'true' };
const probe = (more = {}) => ({ run: 'true', ...more });
const story = (agent) => agent.sent.flatMap(({ changes }) => changes.map(({ probe, status }) => `${probe} ${status}`));

describe('depends_on', () => {
  const probes = { WEB: probe(), SITE: probe({ depends_on: 'web' }), SHOP: probe({ depends_on: 'SITE' }) };
  const orders = ['WEB SITE SHOP', 'SHOP SITE WEB', 'SITE WEB SHOP', 'SHOP WEB SITE'].map((order) => order.split(' '));
  async function round(agent, order: string[], status: string) {
    for (const name of order) {
      await agent.clock.pass(3);
      await agent.run(name, status);
    }
    await agent.clock.pass(50);
  }

  test.each(orders.flatMap((down) => orders.slice(0, 2).map((up) => [down, up])))(
    'an outage that is seen in the order %j, and ends in the order %j, is one alert and one recovery',
    async (down, up) => {
      const agent = simulatedAgent({ probes, notify });
      await round(agent, down, 'ok');
      await round(agent, down, 'crit');
      await agent.restart();
      await round(agent, down, 'crit');
      await round(agent, up, 'ok');
      await agent.clock.pass(900);
      expect(story(agent)).toEqual(['WEB crit', 'WEB ok']);
      const causes = agent.events
        .filter(({ kind }) => kind === 'cause')
        .map((one) => `${one.probe} ${one.cause.probe}`);
      expect(causes.sort()).toEqual(['SHOP SITE', 'SITE WEB']);
    },
  );

  test('a probe that is still bad in a run after its cause has ended is notified', async () => {
    const agent = simulatedAgent({ probes, notify });
    await round(agent, ['WEB', 'SITE'], 'crit');
    await agent.run('WEB', 'ok');
    await agent.clock.pass(5);
    expect([story(agent), agent.reruns]).toEqual([['WEB crit', 'WEB ok'], ['SITE']]);
    await agent.run('SITE', 'crit');
    await round(agent, ['WEB'], 'ok');
    expect(story(agent).slice(2)).toEqual(['SITE crit']);
  });

  test('the dependency is run at once, and one that gives no result delays the alert by a bounded time', async () => {
    const agent = simulatedAgent({ probes, notify });
    await round(agent, ['WEB'], 'ok');
    await agent.run('SITE', 'crit');
    expect([story(agent), agent.reruns]).toEqual([[], ['WEB']]);
    await agent.clock.pass(130);
    expect(story(agent)).toEqual(['SITE crit']);
  });

  test('a dependency whose status for: holds back is waited for, and a daily one is never run', async () => {
    const agent = simulatedAgent({
      probes: { WEB: probe({ for: 3 }), DUMP: probe({ every: 'day' }), SITE: probe({ depends_on: ['WEB', 'DUMP'] }) },
      notify,
    });
    for (const more of [{ observed: 'crit' }, { observed: 'crit' }, {}]) {
      await agent.run('SITE', 'crit');
      await agent.run('WEB', more.observed ? 'ok' : 'crit', more);
      await agent.clock.pass(120);
    }
    expect([story(agent), agent.reruns]).toEqual([['WEB crit'], ['WEB']]);
  });
});

describe('flapping', () => {
  const kit = { defaults: { flapping: true }, probes: { DISK: probe() }, notify };
  async function flap(agent, runs: number, others = {}) {
    for (let run = 0; run < runs; run++) {
      await agent.run('DISK', { '/tmp': run % 2 ? 'ok' : 'crit', ...others });
      await agent.clock.pass(60);
    }
  }

  test.each(['ok', 'crit'])('a storm is one message, and the %s that it settles on is another', async (last) => {
    const agent = simulatedAgent(kit);
    await flap(agent, 20);
    await agent.restart();
    await flap(agent, 20);
    expect(agent.titles().slice(4)).toEqual(['[crit] web1 DISK: flapping, with 5 changes in 4m: /tmp is bad']);
    await agent.run('DISK', { '/tmp': last });
    await agent.clock.pass(3600);
    expect(agent.sent.slice(5).map(({ changes }) => changes)).toEqual([
      [expect.objectContaining({ status: last, previous: 'crit' })],
    ]);
    expect(agent.titles()[5]).not.toContain('flapping');
  });

  test('a series that gets worse while it flaps is notified with the new finding', async () => {
    const agent = simulatedAgent(kit);
    for (const status of ['warn', 'ok', 'warn', 'ok', 'warn', 'ok']) await agent.run('DISK', status);
    await agent.run('DISK', 'crit', { findings: [{ status: 'crit', message: 'full' }] });
    expect(agent.titles().at(-1)).toBe('[crit] web1 DISK: flapping, and now crit: full');
  });

  test('another series of the probe is notified as usual', async () => {
    const agent = simulatedAgent(kit);
    await flap(agent, 10);
    await flap(agent, 4, { '/var': 'crit' });
    expect(agent.titles().slice(5)).toEqual(['[crit] web1 DISK: /var is bad']);
  });

  test('without the key, each change is notified', async () => {
    const agent = simulatedAgent({ ...kit, defaults: {} });
    await flap(agent, 12);
    expect(agent.sent).toHaveLength(12);
  });
});

test('a maintenance window holds back what is in its scope, and what outlasts it is notified at its end', async () => {
  const agent = simulatedAgent({
    probes: { DB: probe(), DB_LAG: probe(), CPU: probe() },
    // 12:00 UTC is 08:00 in New York, whose clocks went forward the day before.
    maintenance: [
      { at: 'mon 08:00', timezone: 'America/New_York', for: '2h', probes: 'db*', groups: 'web' },
      { at: 'mon 12:00', for: '2h', groups: 'db' },
    ],
    notify,
  });
  for (const name of ['DB', 'DB_LAG', 'CPU']) await agent.run(name, 'crit');
  await agent.clock.pass(600);
  await agent.run('DB_LAG', 'ok');
  await agent.clock.pass(7200);
  expect(agent.sent.map(({ result, at }) => [result.probe, Math.round(at / 10) * 10])).toEqual([
    ['CPU', 0],
    ['DB', 7200],
  ]);
});

test('a silence that starts later holds nothing back until then', async () => {
  const agent = simulatedAgent({ probes: { A: probe(), B: probe() }, notify });
  const [from, until] = [600, 1200].map((seconds) => new Date(START + seconds * 1000).toISOString());
  addSilence(agent.state, { id: 'later', probes: [], from, until });
  await agent.run('A', 'crit');
  await agent.clock.pass(700);
  await agent.run('B', 'crit');
  await agent.clock.pass(700);
  expect(agent.sent.map(({ at }) => Math.round(at / 10) * 10)).toEqual([0, 1200]);
});

test('a recovery that waited for the end of a window lasted as long as its incident', async () => {
  const agent = simulatedAgent({ probes: { WEB: probe() }, notify, maintenance: { at: '12:01', for: '10m' } });
  const recorder = new IncidentRecorder(agent.store.state, () => {});
  for (let minute = 0; minute < 13; minute++) {
    await agent.run('WEB', minute < 2 ? 'crit' : 'ok');
    recorder.record(agent.store.latest('web1')[0], undefined);
    await agent.clock.pass(60);
  }
  expect(agent.titles()).toEqual(['[crit] web1 WEB: WEB is bad', '[ok] web1 WEB: ok again (was crit), after 2m']);
  expect(agent.sent[1].at).toBeGreaterThanOrEqual(660);
});
