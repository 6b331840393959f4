import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { BlockingCalls } from '../../../src/system/host/blocking-calls.ts';
import { probeAgent, site } from '../../support/cli.ts';
import { scratch } from '../../support/scratch.ts';

const LONG = 40_000;

// Opening a pipe that nobody writes blocks in the kernel, as a hung mount does.
test("five stuck calls leave Node's pool and other calls working, and their threads come back", async () => {
  const folder = scratch({ plain: 'text' });
  const pipes = [1, 2, 3, 4, 5].map((index) => `${folder}/pipe${index}`);
  execFileSync('mkfifo', pipes);
  const calls = new BlockingCalls();
  try {
    expect(await Promise.all(pipes.map((pipe) => calls.call('readFile', pipe, 10, LONG)))).toEqual(
      Array(5).fill({ kind: 'hung' }),
    );
    expect(await readFile(`${folder}/plain`, 'utf8')).toBe('text');
    expect(await calls.call('lstat', `${folder}/plain`, LONG, LONG)).toMatchObject({ value: { size: 4 } });
    expect((await calls.call('list', folder, LONG, LONG)).value).toHaveLength(6);
    expect(await calls.call('statfs', `${folder}/gone`, LONG, LONG)).toEqual({ kind: 'error', code: 'ENOENT' });
    expect(calls.busy).toBe(true);
  } finally {
    const release = () => {
      for (const pipe of pipes) closeSync(openSync(pipe, constants.O_RDWR));
      return calls.busy;
    };
    await expect.poll(release, { timeout: LONG }).toBe(false);
  }
});

test('when no thread can be started, a call is not started, and not hung', async () => {
  const calls = new BlockingCalls({ call() {}, close() {} }, () => Promise.reject(new Error('EAGAIN')));
  const answers = await Promise.all(['/a', '/b'].map((path) => calls.call('statfs', path, 10, LONG)));
  expect(answers).toEqual([{ kind: 'hung' }, { kind: 'not_started' }]);
});

test.each([
  ['on', 0],
  ['off', 'SIGTERM'],
])('with native calls %s, the program ends though a thread is stuck', async (native, code) => {
  const root = scratch({ 'sys/class/hwmon/hwmon0/name': 'chip', 'sys/class/hwmon/hwmon0/temp1_input': '40000' });
  execFileSync('mkfifo', [`${root}/sys/class/hwmon/hwmon0/temp2_input`]);
  const { flags } = site({ 'default.yaml': 'probes: { TEMPERATURE: { timeout: 4s } }' });
  const end = await probeAgent(['once', '--json', '--host-root', root, ...flags], { PROBE_AGENT_NATIVE: native });
  expect(JSON.parse(end.stdout).probe).toBe('TEMPERATURE');
  expect(end.code).toBe(code);
});
