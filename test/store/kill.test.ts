import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { lockState } from '../../src/store/lock.ts';
import { Store } from '../../src/store/store.ts';
import { scratch } from '../support/scratch.ts';
import { NOON } from './fixture.ts';

function busyWriter() {
  const folder = scratch();
  const [outfile, dir] = [join(folder, 'writer.mjs'), join(folder, 'state')];
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  buildSync({ entryPoints: ['test/store/busy-writer.ts'], outfile, bundle: true, format: 'esm', packages: 'external' });
  const start = async (...args: string[]) => {
    const child = spawn(process.execPath, [outfile, dir, String(NOON), ...args]);
    const closed = once(child, 'close');
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (chunk) => (output[name] += chunk));
    const kill = () => {
      child.kill('SIGKILL');
      return closed;
    };
    onTestFinished(async () => void (await kill()));
    await Promise.race([once(child.stdout, 'data'), closed]);
    return { output, kill };
  };
  return { dir, start };
}

test('kill -9 during writes and compaction loses and doubles nothing, and checkpoints match the successes', async () => {
  const { dir, start } = busyWriter();
  for (let round = 0; round < 8; round++) {
    const { output, kill } = await start();
    await sleep(round * 9);
    await kill();
    const store = Store.read(dir);
    const results = [...store.results('web1', 'CPU')];
    expect(output.stderr).toBe('');
    expect(results.length - Number(output.stdout.trim().split('\n').at(-1))).toBeOneOf([0, 1]);
    expect(results.map(({ message }) => Number(message))).toEqual(results.map((_, index) => index + 1));
    const successes = results.filter(({ outcome }) => outcome === 'success');
    expect(store.checkpoints('web1', '2999-01-01')[0].count).toBe(successes.length);
    store.close();
  }
});

test('a second daemon is refused until the first is killed, though its child lives on', async () => {
  const { dir, start } = busyWriter();
  const { output, kill } = await start('with a child');
  const child = Number(/child (\d+)/.exec(output.stdout)?.[1]);
  onTestFinished(() => void process.kill(child));
  expect(() => lockState(dir)).toThrow(/another probe-agent is already running/);
  await kill();
  lockState(dir)();
  lockState(dir)();
});

test('a daemon locks its folder again after it was deleted', async () => {
  const { dir, start } = busyWriter();
  const { output } = await start();
  await expect.poll(() => rmSync(dir, { recursive: true, force: true }) ?? 'gone').toBe('gone');
  const lines = () => output.stdout.split('\n').length;
  await expect.poll(() => Store.read(dir).hosts(), { timeout: 30_000 }).toEqual(['web1']);
  await expect.poll(lines, { timeout: 30_000 }).toBeGreaterThan(lines());
  expect(() => lockState(dir)).toThrow(/another probe-agent/);
});
