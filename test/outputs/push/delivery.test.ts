import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { otlp } from '../../../src/outputs/otlp/otlp.ts';
import { Outputs } from '../../../src/outputs/outputs.ts';
import { wantedPushOutputs } from '../../../src/outputs/push/wanted.ts';
import { remoteWrite } from '../../../src/outputs/remote-write/remote-write.ts';
import { certificate, recordingLog } from '../../cortex/intake/rig.ts';
import { minutes, NOON, result, writer } from '../../store/fixture.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { scratch } from '../../support/scratch.ts';
import { pointsIn, sender, startSink } from './rig.ts';

const timesIn = ({ body }) => pointsIn(body).flatMap(({ name, time }) => (name.includes('busy') ? time : []));
const timesOf = (results) => results.map(({ time }) => Date.parse(time));
const basic = (login) => `Basic ${btoa(login)}`;

test.each([
  [429, 'retry', 'retry'],
  [502, 'retry', 'retry'],
  [503, 'retry', 'retry'],
  [504, 'retry', 'retry'],
  [500, 'retry', 'sent'],
  [400, 'sent', 'sent'],
  [409, 'sent', 'sent'],
  [413, 'sent', 'sent'],
  [302, 'retry', 'retry'],
  [401, 'retry', 'retry'],
  [404, 'retry', 'retry'],
])('after HTTP %d, remote write counts it as %s and OTLP as %s', async (status, ...kinds) => {
  const sink = await startSink((reply) => reply.writeHead(status, { 'retry-after': '7' }).end('no'));
  const reason = expect.stringContaining(`HTTP ${status}: no`);
  for (const [index, protocol] of [remoteWrite, otlp].entries()) {
    const kind = kinds[index];
    const answer = kind === 'retry' ? { kind, reason, afterMs: 7000 } : { kind, refusals: [reason] };
    expect(await sender({ url: sink.url }, protocol)(minutes(1))).toEqual(answer);
  }
  expect(sink.requests).toHaveLength(2);
});

test.each(['Client sent an HTTP request to an HTTPS server.', 'The plain HTTP request was sent to HTTPS port'])(
  'a 400 that says "%s" blames the URL, so the samples wait',
  async (words) => {
    const sink = await startSink((reply) => reply.writeHead(400).end(words));
    const reason = `HTTP 400: ${words} (check the URL)`;
    expect(await sender({ url: sink.url }, remoteWrite)(minutes(1))).toEqual({ kind: 'retry', reason });
  },
);

test('a web page that says 200 has not taken the samples', async () => {
  const sink = await startSink((reply) => reply.end('\n<!DOCTYPE html><title>Log in</title>'));
  expect(await sender({ url: sink.url }, remoteWrite)(minutes(1))).toMatchObject({ kind: 'retry' });
});

test('one refused result costs only itself, and an outage during the search repeats nothing', async () => {
  const results = minutes(6);
  const [bad] = timesOf([results[4]]);
  const taken = [];
  const sink = await startSink((reply, request) => {
    const status = sink.requests.length === 3 ? 503 : timesIn(request).includes(bad) ? 400 : 200;
    if (status === 200) taken.push(...timesIn(request));
    reply.writeHead(status).end();
  });
  const send = sender({ url: sink.url });
  expect(await send(results)).toMatchObject({ kind: 'retry' });
  expect(await send(results)).toEqual({ kind: 'sent', refusals: [`CPU of web1 at ${results[4].time}: HTTP 400`] });
  expect(taken).toEqual(timesOf(results.toSpliced(4, 1)));
});

test('a result from the future is left out', async () => {
  const sink = await startSink();
  const answer = await sender({ url: sink.url })([result(Date.now() + HOUR), result(NOON)]);
  expect(answer).toEqual({ kind: 'sent', refusals: [expect.stringContaining("check the host's clock")] });
  expect(sink.requests.flatMap(timesIn)).toEqual([NOON]);
});

test('the series of a stale or removed probe are ended', async () => {
  const sink = await startSink();
  const timing = { schedule: { kind: 'interval', ms: MINUTE }, jitterMs: 0 };
  const probes = [
    { name: 'FRESH', timing, isStale: false },
    { name: 'STALE', timing, isStale: true },
  ];
  const live = { source: () => [{ name: 'web1', probes }], head: () => 3, wake: () => {} };
  const time = Date.now() - 5 * MINUTE;
  await sender({ url: sink.url }, otlp, { live })(
    ['FRESH', 'STALE', 'GONE'].map((probe) => result(time, { probe })),
    3,
  );
  const ended = pointsIn(sink.requests[0].body).filter(({ name, flags }) => flags === 1 && name.includes('busy'));
  expect(ended.map(({ name }) => name).sort()).toEqual([
    'probe_agent_gone_busy_percent',
    'probe_agent_stale_busy_percent',
  ]);
});

test('a hung output delays no other, and is filled in from its own cursor after a restart', async () => {
  let isHung = true;
  const [hung, sound] = [await startSink((reply) => isHung || reply.end()), await startSink()];
  const { store, record } = writer();
  const outputs = new Outputs({
    store,
    commit: () => store.commit(),
    log: recordingLog(),
    pace: { batchDelayMs: 1, firstWaitMs: 5, longestWaitMs: 5 },
  });
  onTestFinished(() => outputs.stop());
  const settings = { otlp: { url: hung.url, timeoutMs: HOUR }, remoteWrite: { url: sound.url, timeoutMs: HOUR } };
  const start = () => outputs.apply(wantedPushOutputs(settings, store, () => []));
  const backlogs = () => outputs.health().map(({ backlog }) => backlog);
  record([result(NOON - MINUTE)]);
  await start();
  record(minutes(5));
  outputs.nudge();
  await expect.poll(() => [...backlogs(), hung.requests.length], PATIENTLY).toEqual([0, 5, 1]);

  await outputs.stop();
  [isHung, hung.requests.length, sound.requests.length] = [false, 0, 0];
  await start();
  await expect.poll(backlogs, PATIENTLY).toEqual([0, 0]);
  expect([hung.requests.flatMap(timesIn), sound.requests]).toEqual([timesOf(minutes(5)), []]);
});

test('a token is read for each request, and kept out of what is logged', async () => {
  const file = join(scratch({ token: '\ufefffirst-token\r\n' }), 'token');
  const sink = await startSink((reply, { headers }) => reply.writeHead(401).end(`${headers.authorization}?`));
  const send = sender({ url: sink.url, bearerToken: { file }, headers: { 'X-Scope-OrgID': 'ops' } }, remoteWrite);
  expect(await send(minutes(1))).toMatchObject({ reason: 'HTTP 401: Bearer ***? (check the credentials)' });
  writeFileSync(file, 'second-token');
  await send(minutes(1));
  expect(sink.requests.map(({ headers }) => headers)).toMatchObject([
    { authorization: 'Bearer first-token', 'x-scope-orgid': 'ops', 'x-prometheus-remote-write-version': '0.1.0' },
    { authorization: 'Bearer second-token', 'content-encoding': 'snappy' },
  ]);
});

test('a proxy is handed plain HTTP and tunnels HTTPS, which needs the CA file', async () => {
  const { cert, key } = await certificate();
  const sink = await startSink(undefined, createTlsServer({ cert, key }));
  const tunnels = [];
  const tunnelling = createServer().on('connect', ({ url, headers }, socket) => {
    tunnels.push([url, headers['proxy-authorization'], headers.authorization]);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(Number(sink.host.split(':')[1]), '127.0.0.1'), socket, () => {});
  });
  const proxy = await startSink(undefined, tunnelling);
  const endpoint = {
    url: `https://${sink.host}/write`,
    proxy: `http://pat:p%40ss@${proxy.host}`,
    basicAuth: { username: 'ann', password: 'sesame' },
  };
  await expect(sender(endpoint)(minutes(1))).rejects.toThrow('the certificate is self-signed');
  const caFile = join(scratch({ 'ca.pem': cert }), 'ca.pem');
  expect(await sender({ ...endpoint, caFile })(minutes(1))).toMatchObject({ kind: 'sent' });
  expect(tunnels[1]).toEqual([sink.host, basic('pat:p@ss'), undefined]);
  expect(sink.requests).toMatchObject([{ path: '/write', headers: { authorization: basic('ann:sesame') } }]);
  expect(sink.requests[0].headers).not.toHaveProperty('proxy-authorization');

  await sender({ ...endpoint, url: `${sink.url}/write` })(minutes(1));
  expect(proxy.requests).toMatchObject([
    { path: `${sink.url}/write`, headers: { 'proxy-authorization': basic('pat:p@ss') } },
  ]);
});
