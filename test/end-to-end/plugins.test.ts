import { once } from 'node:events';
import { statfsSync, utimesSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import type { Result } from '../../src/model/result.ts';
import { jsonLines, site } from '../support/cli.ts';
import { needPackages } from '../support/debian.ts';
import { scratch } from '../support/scratch.ts';

beforeAll(() => needPackages('monitoring-plugins-basic'));

/** Runs an unchanged plugin, with no `format:`. */
async function plugin(command: string) {
  const probes = { CHECK: { run: `/usr/lib/nagios/plugins/${command}`, retries: 0 } };
  const { code, stdout } = await site({ 'default.yaml': JSON.stringify({ probes }) }).run('once', '--json');
  const [result]: Result[] = jsonLines(stdout);
  expect(result.warnings).toBeUndefined();
  return { ...result, code, named: Object.fromEntries((result.samples ?? []).map((sample) => [sample.name, sample])) };
}

async function webServer() {
  const server = createServer((request, response) => response.writeHead(request.url === '/' ? 200 : 503).end('hello'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { server, target: `127.0.0.1 -p ${(server.address() as AddressInfo).port}` };
}

test.each([
  [0, 'success', 'ok'],
  [1, 'success', 'warn'],
  [2, 'success', 'crit'],
  [3, 'failure', 'unknown'],
])('check_dummy %i is a %s with status %s', async (code, outcome, status) => {
  const message = expect.stringContaining('its own words');
  expect(await plugin(`check_dummy ${code} 'its own words'`)).toMatchObject({ code, outcome, status, message });
});

test('check_disk names its sample after the mount', async () => {
  const { status, named } = await plugin('check_disk -w 0% -c 0% -p /');
  const { blocks, bfree, bsize } = statfsSync('/');
  const bytes = named['/'].value * (named['/'].unit === 'B' ? 1 : 2 ** 20);
  expect(status).toBe('ok');
  expect(bytes / ((blocks - bfree) * bsize)).toBeCloseTo(1, 0);
  expect(await plugin('check_disk -w 100% -c 100% -p /')).toMatchObject({ outcome: 'success', status: 'crit' });
});

test('check_load gives three averages', async () => {
  const { status, named } = await plugin('check_load -w 9000,9000,9000 -c 9999,9999,9999');
  expect([status, ...Object.keys(named)]).toEqual(['ok', 'load1', 'load5', 'load15']);
});

test('check_procs counts processes', async () => {
  const { status, named, message } = await plugin('check_procs -w 1 -c 999999');
  expect(status).toBe('warn');
  expect(message).toContain(`PROCS WARNING: ${named.procs.value} processes`);
});

test('check_file_age gives an age and a size, and finds a missing file critical', async () => {
  const file = join(scratch({ backup: '12345' }), 'backup');
  utimesSync(file, 0, Date.now() / 1000 - 7200);
  const { status, named } = await plugin(`check_file_age -f ${file} -w 3600 -c 86400`);
  expect({ status, named }).toMatchObject({
    status: 'warn',
    named: { age: { value: expect.closeTo(7200, -3), unit: 's' }, size: { value: 5, unit: 'B' } },
  });
  expect(await plugin(`check_file_age -f ${file}.gone`)).toMatchObject({ outcome: 'success', status: 'crit' });
});

test('check_tcp times an open port, and finds a closed one critical', async () => {
  const { server, target } = await webServer();
  expect(await plugin(`check_tcp -H ${target}`)).toMatchObject({ status: 'ok', named: { time: { unit: 's' } } });
  await once(server.close(), 'close');
  expect(await plugin(`check_tcp -H ${target}`)).toMatchObject({ outcome: 'success', status: 'crit' });
});

test('check_http gives a time and a size, also of an error page', async () => {
  const { target } = await webServer();
  const named = { time: { unit: 's' }, size: { unit: 'B' } };
  expect(await plugin(`check_http -I ${target}`)).toMatchObject({ status: 'ok', named });
  expect(await plugin(`check_http -I ${target} -u /down`)).toMatchObject({ outcome: 'success', status: 'crit', named });
});
