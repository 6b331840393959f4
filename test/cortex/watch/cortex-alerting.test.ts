import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { alertingState } from '../../../src/alerting/state.ts';
import { channelsSchema } from '../../../src/config/channel-schema.ts';
import { Accounts } from '../../../src/cortex/logins/accounts.ts';
import { CortexAlerting } from '../../../src/cortex/watch/cortex-alerting.ts';
import { Mutes } from '../../../src/cortex/watch/mutes.ts';
import { checkedScope } from '../../../src/cortex/watch/scope.ts';
import { optionKinds } from '../../../src/model/option-kinds.ts';
import { Store } from '../../../src/store/store.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { scratch } from '../../support/scratch.ts';
import { full } from '../fake-fleet.ts';
import { LIMITS, watch } from './rig.ts';

const many = (count: number) => Array.from({ length: count }, (_, n) => `web${n}`);

async function alerting(names: string[], keys = {}) {
  const received: string[][] = [];
  const changes = [];
  const receiver = { status: 200 };
  const server = createServer(async (request, response) => {
    const { notification } = await json(request);
    received.push(notification.changes.map(({ host, probe, status }) => `${host} ${probe} ${status}`));
    changes.push(...notification.changes);
    response.writeHead(receiver.status).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const channels = channelsSchema(optionKinds('/')).parse([
    { webhook: { url: `http://127.0.0.1:${server.address().port}/` }, ...keys },
  ]);
  const state = scratch();
  const store = Store.open(state, () => {});
  const rig = watch([...names, 'last'], store.state);
  const mutes = new Mutes(new Accounts(state), rig.fleet);
  let alerts: CortexAlerting;
  const start = () => {
    const stored = { state: alertingState(store.state), commit: () => store.commit() };
    alerts = new CortexAlerting({
      ...rig,
      mutes,
      ...stored,
      place: { kit: state },
      log: { write: () => {} },
      waits: () => LIMITS,
    });
    alerts.apply(channels);
  };
  start();
  rig.onTick = (now) => alerts.tick(now);
  onTestFinished(async () => {
    await alerts.pipeline.stop();
    server.close();
    store.close();
  });
  rig.pass(120);
  return {
    rig,
    mutes,
    received,
    receiver,
    changes,
    flappingAlerts: () => alerts.pipeline.flappingAlerts(),
    troubles: () => alerts.pipeline.troubles(),
    restart: async () => {
      await alerts.pipeline.stop();
      rig.restartAfter(1);
      start();
    },
    /** All that was sent. A channel keeps its order, so one last problem shows that nothing else is on its way. */
    messages: async () => {
      rig.pass(120);
      rig.says.set('last', { status: 'crit', findings: [full('/')] });
      rig.pass(120);
      await expect.poll(() => received.at(-1), PATIENTLY).toEqual(['last CPU crit']);
      return received.slice(0, -1);
    },
  };
}

test('an outage of 40 hosts is one message, and so is their return', async () => {
  const { rig, messages } = await alerting(many(45));
  for (const name of many(40)) rig.cut.add(name);
  rig.pass(400);
  rig.cut.clear();
  for (const name of many(40)) {
    rig.hosts.get(name).lastContact = rig.now;
    if (name.endsWith('0')) rig.pass(9);
  }
  const [lost, back, ...rest] = await messages();
  expect(lost.sort()).toEqual(
    many(40)
      .map((name) => `${name} HOST_SILENT crit`)
      .sort(),
  );
  expect(back.sort()).toEqual(
    many(40)
      .map((name) => `${name} HOST_SILENT ok`)
      .sort(),
  );
  expect(rest).toEqual([]);
});

test('the reminder of an outage is one message too', async () => {
  const { rig, received } = await alerting(many(5), { remind: '1s' });
  for (const name of many(3)) rig.cut.add(name);
  rig.pass(400);
  await expect.poll(() => received.length, PATIENTLY).toBeGreaterThan(1);
  expect(received[1].sort()).toEqual(many(3).map((name) => `${name} HOST_SILENT crit`));
});

test('a channel that fails is a trouble of the cortex until it works again', async () => {
  const { rig, receiver, troubles } = await alerting(['web0']);
  receiver.status = 503;
  rig.cut.add('web0');
  rig.pass(400);
  await expect.poll(troubles, PATIENTLY).toEqual([expect.stringMatching(/^Cannot notify webhook: .*503/)]);
  receiver.status = 200;
  await expect.poll(troubles, PATIENTLY).toEqual([]);
});

test('two hosts whose last contacts were most of a minute apart are still one message', async () => {
  const { rig, messages } = await alerting(many(9));
  rig.cut.add('web1').add('web8');
  rig.pass(400);
  expect(await messages()).toEqual([['web1 HOST_SILENT crit', 'web8 HOST_SILENT crit']]);
});

test('what a silence held back comes as one message when it ends, without what ended meanwhile', async () => {
  const { rig, mutes, messages } = await alerting(many(3));
  mutes.silences.set('s', { id: 's', host: 'web*', until: new Date(rig.now + 600_000).toISOString() });
  for (const name of many(3)) rig.says.set(name, { status: 'crit', findings: [full('/var')] });
  rig.pass(200);
  rig.says.delete('web2');
  rig.pass(500);
  expect((await messages()).map((changes) => changes.sort())).toEqual([['web0 CPU crit', 'web1 CPU crit']]);
});

test("a silence takes patterns and a host's own problems, and refuses a name that nothing has", async () => {
  const { rig, mutes, messages } = await alerting(many(3));
  const until = new Date(rig.now + 3_600_000).toISOString();
  const silence = (id: string, scope: object) =>
    mutes.silences.set(id, { id, until, ...checkedScope(rig.fleet, scope) });
  expect(() => silence('a', { host: 'wbe1' })).toThrow('there is no host named "wbe1"; did you mean "web1"?');
  expect(() => silence('a', { group: 'mail' })).toThrow('no group');
  expect(() => silence('a', { probe: 'cpus' })).toThrow('no probe');
  silence('a', { host: 'WEB0 ', probe: 'host-silent' });
  silence('b', { host: 'web[12]', probe: 'c*' });
  rig.cut.add('web0').add('web1');
  rig.says.set('web2', { status: 'crit', findings: [full('/var')] });
  rig.pass(400);
  expect(await messages()).toEqual([['web1 HOST_SILENT crit']]);
});

test('an acknowledged problem is not notified until it gets worse, and its recovery is notified', async () => {
  const { rig, mutes, messages } = await alerting(['web0']);
  const acknowledge = () => {
    const [{ id, since, status }] = rig.watcher.problems();
    mutes.acknowledgements.set(id, { by: 'ada', time: '', since, status });
  };
  rig.says.set('web0', { status: 'warn', findings: [full('/var', 'warn')] });
  rig.pass(60);
  acknowledge();
  rig.pass(120);
  rig.says.set('web0', { status: 'crit', findings: [full('/var')] });
  rig.pass(120);
  acknowledge();
  rig.says.clear();
  expect(await messages()).toEqual([['web0 CPU crit'], ['web0 CPU ok']]);
  expect(mutes.prune(rig.watcher.problems(), rig.now)).toBe(true);
  expect(mutes.acknowledgements.all.size).toBe(0);
});

test('a restart neither repeats a problem nor loses a recovery that was waiting for its group', async () => {
  const { rig, restart, messages } = await alerting(['web0']);
  rig.says.set('web0', { status: 'crit', findings: [full('/var')] });
  rig.pass(120);
  await restart();
  rig.pass(119);
  rig.says.clear();
  rig.pass(62);
  expect(rig.problems()).toEqual([]);
  await restart();
  expect(await messages()).toEqual([['web0 CPU crit'], ['web0 CPU ok']]);
});

test('what a result of last week found pages nobody, though its probe is stale', async () => {
  const { rig, messages } = await alerting(['web0']);
  rig.idle.add('web0');
  rig.report('web0', rig.now - 7 * 86_400_000, { status: 'crit', findings: [full('/var')] });
  expect(await messages()).toEqual([['web0 CPU unknown']]);
});

const dependsOn = (rig, host: string, names: string[]) =>
  Object.assign(rig.hosts.get(host).probes.get('CPU').config, { dependsOn: names });
const CRIT = { status: 'crit', findings: [full('/')] };

test.each([
  ['web0', 'web5'],
  ['web5', 'web0'],
])(
  'when %s depends on %s and both are down, only the cause is notified, and then what outlasts it',
  async (host, cause) => {
    const { rig, messages } = await alerting(many(6));
    dependsOn(rig, host, [`${cause}/CPU`]);
    rig.says.set(host, CRIT).set(cause, CRIT);
    rig.pass(300);
    rig.says.delete(cause);
    rig.pass(120);
    expect((await messages()).flat()).toEqual([`${cause} CPU crit`, `${cause} CPU ok`, `${host} CPU crit`]);
  },
);

test('a probe that depends on a host which has just been cut off waits until that is silent', async () => {
  const { rig, messages } = await alerting(many(2));
  dependsOn(rig, 'web0', ['web1/CPU', 'nowhere/CPU']);
  rig.cut.add('web1');
  rig.says.set('web0', CRIT);
  rig.pass(600);
  expect(await messages()).toEqual([['web1 HOST_SILENT crit']]);
});

test('probes of two hosts that depend on each other do not hold each other back', async () => {
  const { rig, messages } = await alerting(many(2));
  dependsOn(rig, 'web0', ['web1/CPU']);
  dependsOn(rig, 'web1', ['web0/CPU']);
  rig.says.set('web0', CRIT).set('web1', CRIT);
  rig.pass(300);
  expect(await messages()).toEqual([['web0 CPU crit']]);
});

test("a host's own window covers its silence, but no other host", async () => {
  const { rig, messages } = await alerting(many(2));
  rig.hosts.get('web0').maintenance = [{ schedule: { at: '12:00', timezone: 'UTC' }, forMs: 3_600_000 }];
  rig.cut.add('web0').add('web1');
  rig.pass(3600);
  expect(await messages()).toEqual([['web1 HOST_SILENT crit'], ['web0 HOST_SILENT crit']]);
});

test('a probe that flaps is one message, and its settling another', async () => {
  const { rig, messages } = await alerting(['web0']);
  rig.hosts.get('web0').probes.get('CPU').config.flapping = true;
  for (let minute = 0; minute < 20; minute++) {
    rig.says.set('web0', minute % 2 ? {} : CRIT);
    rig.pass(60);
  }
  rig.pass(300);
  expect(
    (await messages())
      .flat()
      .map((text) => text.split(' ')[2])
      .join(),
  ).toBe('crit,ok,crit,ok,crit,ok');
});

test('retiring a silent host is no recovery', async () => {
  const { rig, messages } = await alerting(['web0']);
  rig.cut.add('web0');
  rig.pass(400);
  rig.hosts.get('web0').state = 'retired';
  expect(await messages()).toEqual([['web0 HOST_SILENT crit']]);
});

test('a host was silent from its last contact, not from when that was noticed', async () => {
  const { rig, changes, messages } = await alerting(['web0']);
  rig.cut.add('web0');
  const { lastContact } = rig.hosts.get('web0');
  rig.pass(599);
  rig.cut.clear();
  await messages();
  expect(changes[1]).toMatchObject({ status: 'ok', started: new Date(lastContact).toISOString() });
});

test('an acknowledgement of a series that flaps outlasts its recoveries, until it settles', async () => {
  const { rig, mutes, flappingAlerts } = await alerting(['web0']);
  rig.hosts.get('web0').probes.get('CPU').config.flapping = true;
  const minute = (isBad: boolean) => {
    if (isBad) rig.says.set('web0', { status: 'crit', findings: [full('/var')] });
    else rig.says.clear();
    rig.pass(60);
    mutes.prune(rig.watcher.problems(), rig.now, flappingAlerts);
  };
  for (let run = 0; run < 5; run++) minute(run % 2 === 0);
  rig.pass(2);
  const [{ id, since, status }] = rig.watcher.problems();
  mutes.acknowledgements.set(id, { by: 'ada', time: '', since, status });
  for (let run = 5; run < 12; run++) minute(run % 2 === 0);
  expect(mutes.acknowledgements.all.size).toBe(1);
  for (let run = 0; run < 7; run++) minute(false);
  expect(mutes.acknowledgements.all.size).toBe(0);
});
