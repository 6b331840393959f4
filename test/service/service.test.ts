import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { defineState } from '../../src/store/state.ts';
import { reader } from '../store/fixture.ts';
import { scratch } from '../support/scratch.ts';

async function startingDaemon() {
  const folder = scratch();
  const [outfile, dir] = [join(folder, 'dist/daemon.mjs'), join(folder, 'state')];
  for (const name of ['node_modules', 'package.json']) symlinkSync(resolve(name), join(folder, name));
  buildSync({
    entryPoints: ['test/service/fake-daemon.ts'],
    outfile,
    bundle: true,
    format: 'esm',
    packages: 'external',
  });
  const child = spawn(process.execPath, [outfile, dir], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  const lines = () => output.trim().split('\n');
  const printed = (line: string) => expect.poll(lines, { timeout: 20_000 }).toContain(line);
  const exitCode = once(child, 'close').then(([code]) => code);
  await printed('starting');
  return { child, dir, lines, printed, exitCode };
}

test('signals during the start are acted on after it, and what the stop stages is stored', async () => {
  const { child, dir, lines, printed, exitCode } = await startingDaemon();
  for (const signal of ['SIGHUP', 'SIGTERM'] as const) {
    child.kill(signal);
    await printed(signal);
  }
  child.stdin.write('go\n');
  expect(await exitCode).toBe(0);
  expect(lines().slice(3)).toEqual(['started', 'reloaded', 'agent_stopped: probe-agent stopped on SIGTERM']);
  expect(defineState('last/')(reader(dir).state).get('step')).toBe('stop');
});

test('an unexpected error in the start is logged as a crash, with exit status 70', async () => {
  const { child, lines, exitCode } = await startingDaemon();
  child.stdin.write('fail\n');
  expect(await exitCode).toBe(70);
  expect(lines()).toEqual(['starting', 'agent_error: probe-agent crashed: a bug']);
});
