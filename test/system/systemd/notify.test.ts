import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { watchdogMs } from '../../../src/system/systemd/notify.ts';
import { scratch } from '../../support/scratch.ts';
import { receiver } from './receiver.ts';

afterEach(() => vi.unstubAllEnvs());

async function notifierWith(env: Record<string, string | undefined>) {
  vi.resetModules();
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  return (await import('../../../src/system/systemd/notify.ts')).notifySystemd;
}

test.each(['path', 'abstract'])('states reach a %s socket in order', async (kind) => {
  const path = `${kind === 'abstract' ? '@' : ''}${join(scratch(), 'notify')}`;
  const received = receiver(path);
  const notify = await notifierWith({ NOTIFY_SOCKET: path });
  notify('READY=1\nSTATUS=8 probes, café');
  notify('WATCHDOG=1');
  expect(received().map(String)).toEqual(['READY=1\nSTATUS=8 probes, café', 'WATCHDOG=1']);
});

test('a state waits for a socket that is not there yet', async () => {
  const path = join(scratch(), 'notify');
  (await notifierWith({ NOTIFY_SOCKET: path }))('READY=1');
  const received = receiver(path);
  await expect.poll(() => received().map(String), { timeout: 20_000 }).toEqual(['READY=1']);
});

test('without native code systemd-notify is run, in order, and only under systemd', async () => {
  const dir = scratch({ 'systemd-notify': '#!/bin/sh\nprintf "[%s]" "$@" >>"$0.said"\n' });
  const said = join(dir, 'systemd-notify.said');
  const notify = await notifierWith({ PROBE_AGENT_NATIVE: 'off', PATH: dir, NOTIFY_SOCKET: undefined });
  notify('STATUS=outside');
  vi.stubEnv('NOTIFY_SOCKET', join(dir, 'notify'));
  for (const state of ['READY=1\nSTATUS=all ok', 'WATCHDOG=1', 'WATCHDOG=1', 'STOPPING=1']) notify(state);
  await expect
    .poll(() => existsSync(said) && readFileSync(said, 'utf8'), { timeout: 20_000 })
    .toBe('[READY=1][STATUS=all ok][WATCHDOG=1][STOPPING=1]');
});

test.each([
  [{ WATCHDOG_USEC: '60000000' }, 60_000],
  [{ WATCHDOG_USEC: '60000000', WATCHDOG_PID: `${process.pid}` }, 60_000],
  [{ WATCHDOG_USEC: '60000000', WATCHDOG_PID: `${process.pid + 1}` }, undefined],
  [{ WATCHDOG_USEC: '0' }, undefined],
  [{ WATCHDOG_USEC: 'soon' }, undefined],
  [{}, undefined],
])('the watchdog of %j is %s', (env, ms) => {
  expect(watchdogMs(env)).toBe(ms);
});
