import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { scratch } from '../../support/scratch.ts';
import { values } from './fixture-host.ts';
import { attempt, closedPort, isDown, listen } from './servers.ts';

const talk = async (handler, settings = {}, signal?) =>
  attempt('TCP', { host: 'localhost', port: await listen(createServer(handler)), ...settings }, signal);

test('an open port is up, and a closed one is down', async () => {
  expect(values(await talk(() => {})).connect_seconds).toBeGreaterThan(0);
  expect(await attempt('TCP', { host: '127.0.0.1', port: await closedPort() })).toMatchObject(isDown('refused'));
});

test('finds the expected text across two reads', async () => {
  const answer = (socket) =>
    socket.on('data', () => socket.write('+PO', () => setTimeout(() => socket.write('NG'), 20)));
  expect(await talk(answer, { send: 'PING\r\n', expect: '+PONG' })).toMatchObject({ kind: 'read' });
});

test('shows a wrong greeting, but never the echo of what was sent', async () => {
  expect(await talk((socket) => socket.end('554 busy'), { expect: '220' })).toMatchObject(isDown('said "554 busy"'));
  const send = { file: `${scratch({ secret: 'AUTH hunter2\n' })}/secret` };
  const echoed = await talk((socket) => socket.once('data', (data) => socket.end(data)), { send, expect: 'OK' });
  expect(echoed).toMatchObject(isDown('no "OK"'));
  expect(JSON.stringify(echoed)).not.toContain('hunter2');
});

test('a flood ends at the limit, and silence at the deadline', async () => {
  expect(await talk((socket) => socket.write(Buffer.alloc(1 << 20)), { expect: 'a' })).toMatchObject(isDown('no "a"'));
  const deadline = new AbortController();
  expect(await talk(() => deadline.abort(), { expect: 'a' }, deadline.signal)).toMatchObject(isDown('within 30s'));
});

test.each([{ port: 0 }, { port: 'ssh' }, { host: 'db:5432' }, { host: 'http://db' }])('refuses %j', (settings) => {
  expect(() => attempt('TCP', { host: '127.0.0.1', port: 1, ...settings }, AbortSignal.abort())).toThrow(/must be a/);
});
