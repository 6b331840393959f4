import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { probeAgent, site } from '../support/cli.ts';

test('once measures a rate, stores nothing, and ignores `for`', async () => {
  const place = site({ 'default.yaml': 'probes:\n  CPU: { for: 5, warn: busy_percent >= 0 }\n' });
  const { code, stdout } = await place.run('once', '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ probe: 'CPU', outcome: 'success', status: 'warn', attempts: 1 });
  expect([existsSync(place.state), existsSync(place.logs)]).toEqual([false, false]);
});

test('once tries a probe that is off, and a built-in that the kit does not name', async () => {
  const place = site({ 'default.yaml': 'probes:\n  OFF: { run: echo 5 }\n', 'local.yaml': 'probes: { OFF: false }' });
  expect(await place.json('once', 'off', 'uptime')).toMatchObject([{ probe: 'OFF' }, { probe: 'UPTIME' }]);
});

test.each([
  ['--host', '', 'is empty'],
  ['--host-root', '/no/such/root', 'no such folder'],
])('%s %j is bad usage', async (flag, value, cause) => {
  const { code, stderr } = await site({ 'default.yaml': '' }).run('once', 'CPU', flag, value);
  expect({ code, stderr }).toEqual({ code: 64, stderr: expect.stringContaining(cause) });
});

test('a failure exits 3, and its output cannot drive the terminal', async () => {
  const place = site({
    'probes/hourly/bad.sh': "#!/bin/sh\nprintf '\\033[2Jgone' >&2\nexit 5\n",
    'default.yaml': 'defaults: { retries: 0 }',
  });
  const { code, stdout, stderr } = await place.run('once', 'BAD', '--trace');
  expect(code).toBe(3);
  expect(stdout).toMatch(/^BAD failure .*gone/s);
  expect(stderr).toContain('PROBE_NAME=BAD');
  expect(stdout + stderr).not.toContain('\x1b');
});

test('list shows what is on, off and available, and no argument of a command', async () => {
  const place = site({
    'default.yaml': 'probes:\n  CPU: false\n  DB: { run: "PASS=hunter2 db -p hunter2", every: hour }\n',
  });
  const lines = await place.json('list');
  expect(lines).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ probe: 'CPU', state: 'off' }),
      expect.objectContaining({ probe: 'DB', state: 'on', about: 'db', next_run: expect.stringMatching(/:00\.000Z$/) }),
      expect.objectContaining({ probe: 'LOAD', state: 'available' }),
    ]),
  );
});

test.each([[['once', 'NO_SUCH']], [['once', '--bogus']], [['bogus']], [['checkpoints', '--date', '2026-02-30']]])(
  '%j is bad usage, with its cause and no stack trace',
  async (args) => {
    const { code, stderr } = await site().run(...args);
    expect([code, stderr]).toEqual([64, expect.stringContaining(args.at(-1) as string)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  },
);

test('every command has help with examples', async () => {
  const { stdout } = await probeAgent(['--help']);
  const commands = [...stdout.matchAll(/^ {2}([a-z]+) {2,}/gm)].map(([, name]) => name);
  expect(commands).toContain('checkpoints');
  for (const name of commands) expect((await probeAgent([name, '--help'])).stdout).toContain('Examples:');
});
