import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY } from '../../../src/base/text/quantity.ts';
import { readResult } from '../../../src/cortex/intake/read-result.ts';
import { Database } from '../../../src/store/sqlite/database.ts';
import { KEEP, minutes, NOON, result } from '../../store/fixture.ts';
import { joinAs, post, probeNamed, speaker, startIntake, TIMING } from './rig.ts';

const good = JSON.stringify(result(NOON));
const withField = (json: string) => good.replace(/}$/, `,${json}}`);

test.each([
  ['{"time":', /not JSON/],
  ['null', /malformed/],
  [withField('"status":"fine"'), /status/],
  [withField('"host":"../etc"'), /host/],
  [withField('"probe":"A\\u0000B"'), /probe/],
  [withField('"samples":[{"name":"a","value":1e999}]'), /samples.0.value/],
  [withField('"samples":[{"name":"a","value":"1"}]'), /samples.0.value/],
  [withField('"samples":[{"name":"a","value":1,"labels":{"__proto__":{}}}]'), /labels/],
  [withField('"report":{"a":1e999}'), /infinite/],
  [withField(`"extra":${'['.repeat(100_000)}${']'.repeat(100_000)}`), /nests deeper/],
  [withField('"time":"2026-13-45T00:00:00.000Z"'), /impossible time/],
  [withField('"time":"1901-01-01T00:00:00.000Z"'), /impossible time/],
  [withField('"time":"2999-01-01T00:00:00.000Z"'), /ahead/],
  [withField(`"message":"${'x'.repeat(2 ** 20)}"`), /larger than 1 ?MiB/],
])('bad record %# is refused with its reason', (line, reason) => {
  expect(readResult(line, NOON)).toMatch(reason);
});

test('odd but valid text is kept as it came, through compaction', async () => {
  const cortex = await startIntake();
  const odd = withField(
    '"message":"<b>\\u0000\\ud800","later":[1],"samples":[{"name":"a","value":1,"labels":{"__proto__":"x"}}]',
  );
  await (await speaker(cortex.url, 'web1')).send([odd, result(NOON + 1)]);
  while (cortex.store.maintain(KEEP, NOON + 2 * DAY));
  expect(JSON.stringify([...cortex.store.results('web1', 'CPU')][0])).toBe(JSON.stringify(JSON.parse(odd)));
});

test('no JSON makes the intake fail', async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  const field = fc.constantFrom(...Object.keys(result(NOON)), 'error', 'findings', 'report', 'prometheus');
  await fc.assert(
    fc.asyncProperty(field, fc.jsonValue(), async (name, value) => {
      const spoilt = result(NOON, { [name]: value });
      const standings = [value, { host: 'web1', probe: 'CPU', history: { failures: 0 }, result: spoilt }];
      expect(await host.send([spoilt], { standings })).toMatchObject({ status: 200 });
      expect(await host.call('session', JSON.stringify(value))).toMatchObject({ status: 400 });
    }),
    { numRuns: 25 },
  );
});

test.each(['results', 'session', 'wait', 'join'])(
  '%s refuses a stranger with a huge body before any of it is sent',
  async (route) => {
    const cortex = await startIntake();
    const socket = connect(cortex.port, '127.0.0.1');
    socket.write(
      `POST /agent/v1/${route} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 1000000\r\n\r\n`,
    );
    const [reply] = await once(socket, 'data');
    expect(String(reply)).toMatch(route === 'join' ? /^HTTP\/1.1 413/ : /^HTTP\/1.1 401/);
    await once(socket, 'close');
  },
);

test('a batch that is a bomb, too long, no gzip or of an ended session is refused whole', async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  const refusal = (status: number, words: string) => ({ status, error: expect.stringContaining(words) });
  expect(await host.call('results', gzipSync(Buffer.alloc(2 ** 25)))).toEqual(refusal(413, 'when decompressed'));
  expect(await host.send(Array(1001).fill('1'))).toEqual(refusal(413, 'at most 1000 results'));
  expect(await host.call('results', Buffer.from('plain'))).toEqual(refusal(400, 'not gzip'));
  expect(await host.call('results', {})).toEqual(refusal(415, 'gzip'));
  await host.open();
  expect(await host.send(minutes(1))).toEqual(refusal(409, 'session has ended'));
  expect(cortex.runIds()).toEqual([]);
});

test("a host can write neither another's results nor its status", async () => {
  const cortex = await startIntake();
  await speaker(cortex.url, 'db1');
  const host = await speaker(cortex.url, 'web1', [probeNamed('CPU'), probeNamed('FAKE', { hosts: ['db1'] })]);
  const forged = result(NOON, { host: 'db1', status: 'crit' });
  const standings = ['db1', 'web1'].map((name) => ({
    host: name,
    probe: 'CPU',
    history: { failures: 9 },
    result: forged,
  }));
  const send = () => host.send([forged], { standings });
  expect((await send()).refusals).toEqual([expect.stringContaining('may not report for db1')]);
  expect([...(cortex.fleet.host('db1')?.probes.values() ?? [])]).toMatchObject([
    { current: undefined, history: { failures: 0 } },
  ]);
  expect(cortex.fleet.host('web1')?.probes.get('CPU')?.current).toBeUndefined();

  await cortex.fleet.allowCollector('web1', ['*']);
  const { session } = await host.open();
  expect((await host.send([forged], { session })).refusals).toEqual(['CPU of db1 is reported by db1']);
  expect(cortex.store.hosts()).toEqual([]);
});

test('past the limit of series a result keeps its status and loses its samples', async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1', [probeNamed('CPU'), probeNamed('MANY')]);
  const samples = Array.from({ length: 100 }, (_, index) => ({ name: `s${index}`, value: 1 }));
  await host.send([result(NOON), result(NOON, { probe: 'MANY', status: 'crit', samples })]);
  const [stored] = cortex.store.results('web1', 'MANY');
  expect([stored.status, stored.samples]).toEqual(['crit', undefined]);
  expect(stored.warnings?.[0].message).toContain('limit of 100 series');
  expect(cortex.log.said('intake_refused')).toHaveLength(1);
});

test('probes have limits, and a bad one in a manifest costs only itself', async () => {
  const cortex = await startIntake();
  const label = (value: string) => ({
    sample: 'a',
    labels: [{ name: 'b', operator: '=~', value }],
    operator: '>',
    limit: 1,
    written: '1',
  });
  const probes = [
    probeNamed('BAD', { timing: { ...TIMING, every: 'blue moon' } }),
    probeNamed('ODD', {
      timing: { ...TIMING, timezone: 'Mars/Olympus' },
      warn: [label('/v.*'), label('(a+)+\\1'), label('(')],
    }),
    ...Array.from({ length: 1000 }, (_, index) => probeNamed(`P${index}`)),
  ];
  const host = await speaker(cortex.url, 'web1', probes);
  const seen = cortex.fleet.host('web1');
  expect([seen?.probes.size, seen?.troubles.length]).toEqual([999, 2]);
  expect(seen?.probes.get('ODD')?.config).toMatchObject({ timing: { timezone: 'UTC' }, warn: [label('/v.*')] });
  const named = (prefix: string) => Array.from({ length: 1000 }, (_, index) => result(NOON, { probe: prefix + index }));
  for (const prefix of ['P', 'Q']) expect((await host.send(named(prefix))).refusals).toEqual([]);
  expect((await host.send([result(NOON, { probe: 'MORE' })])).refusals).toEqual([expect.stringContaining('limit')]);
});

test('wrong tokens are limited, and that stops no host that has joined', async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  const statuses = [];
  for (let tries = 0; tries < 21; tries++) statuses.push((await joinAs(cortex.url, 'web2', 'x', 'wrong')).status);
  expect(statuses).toEqual([...Array(20).fill(403), 429]);
  expect(await host.send(minutes(1))).toMatchObject({ status: 200 });
});

test('a name that could be a path is refused, and a token that cannot be read is not shown', async () => {
  const cortex = await startIntake();
  expect(await joinAs(cortex.url, '../store', 'x')).toMatchObject({ status: 400 });
  writeFileSync(cortex.settings.joinTokenFile, '\n');
  expect(await joinAs(cortex.url, 'web1', 'x', '')).toMatchObject({ status: 503 });
  expect(await post(cortex.url, 'session', {}, 'x')).toMatchObject({ status: 401 });
});

test('a skewed clock is noted, and a host that is more than a day ahead has to wait', async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  expect(await host.open(Date.now() + 2 * DAY)).toMatchObject({ status: 422, error: expect.stringContaining('ahead') });
  expect(cortex.fleet.host('web1')?.skewMs).toBeGreaterThan(DAY);
});

test('a batch that cannot be written is not acknowledged, and changes no status', async () => {
  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  const standings = [{ host: 'web1', probe: 'CPU', history: { failures: 0 }, run: result(NOON).run_id }];
  const other = new Database(join(cortex.state, 'store.db'), { timeout: 1000 });
  other.exec('BEGIN IMMEDIATE');
  expect(await host.send([result(NOON)], { standings })).toMatchObject({ status: 503 });
  expect(cortex.fleet.host('web1')?.probes.get('CPU')?.current).toBeUndefined();
  other.close();
  expect(await host.send([result(NOON)], { standings })).toMatchObject({ status: 200 });
  expect(cortex.runIds()).toHaveLength(1);
});

test('a request to run is repeated until it is taken, and names only a probe of the kit', async () => {
  const cortex = await startIntake();
  const { call, session } = await speaker(cortex.url, 'web1');
  const wait = async (taken: string[]) =>
    (await call('wait', { session, now: Date.now(), taken })).runs as { id: string }[];
  await expect(cortex.fleet.requestRun('web1', 'REBOOT', false)).rejects.toThrow(/no probe REBOOT/);
  const held = wait([]);
  await cortex.fleet.requestRun('web1', 'CPU', false);
  const first = await held;
  expect(await wait([])).toEqual(first);
  await cortex.fleet.requestRun('web1', 'CPU', true);
  expect(await wait([first[0].id])).toMatchObject([{ probe: 'CPU', force: true }]);
});
