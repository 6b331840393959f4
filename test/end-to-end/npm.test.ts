import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { doMainJob, output } from '../support/installed.ts';
import { scratch, writeFiles } from '../support/scratch.ts';

// Packing builds, so it happens in a copy: other test files are running the checkout's dist/.
const dir = mkdtempSync(join(tmpdir(), 'probe-agent-npm-'));
const [repository, tools] = [join(dir, 'repository'), join(dir, 'tools')];
let tarball: string;

beforeAll(async () => {
  const files = await output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(repository, file));
  const commit = 'git init -q && git add -A && git -c user.name=Test -c user.email=test@example.org commit -qm Copy';
  await output('sh', ['-c', commit], { cwd: repository });
  symlinkSync(realpathSync('node_modules'), join(repository, 'node_modules'));
  tarball = join(repository, await output('npm', ['pack', '--silent'], { cwd: repository }));

  // All that is on the PATH from here on: no cc, c++, make or python.
  mkdirSync(tools);
  for (const name of ['node', 'npm', 'git', 'sh', 'basename', 'sed', 'uname']) {
    symlinkSync(await output('sh', ['-c', `command -v ${name}`]), join(tools, name));
  }
});
afterAll(() => rmSync(dir, { recursive: true, force: true }));

async function installAndUse(...args: string[]) {
  const [prefix, empty] = [scratch(), scratch()];
  const env = { ...process.env, PATH: tools };
  await output('npm', ['install', '--global', '--prefix', prefix, '--prefer-offline', ...args], { cwd: empty, env });
  await doMainJob(join(prefix, 'bin/probe-agent'), { cwd: empty, env: { PATH: tools, HOME: scratch() } });
  expect(readdirSync(empty)).toEqual([]);
  // The agent would do without koffi, and hide that it is missing.
  const koffi = createRequire(join(prefix, 'lib/node_modules/probe-agent/package.json'))('koffi');
  expect(koffi.load('libc.so.6').func('int getpid()')()).toBe(process.pid);
  return prefix;
}

test('the tarball installs with no compiler, with install scripts on', async () => {
  await installAndUse('--ignore-scripts=false', tarball);
});

test('the tarball installs with install scripts off, and exports the types of the result and the config', async () => {
  const project = join(await installAndUse('--ignore-scripts', tarball), 'lib');
  writeFiles(project, {
    'use.mts': `import type { Config, Result } from 'probe-agent';
      export const values = (result: Result): number[] => result.samples?.map(({ value }) => value) ?? [];
      export const config: Config = {
        retention: { age: '30d' },
        probes: { CPU: true, FEED: { run: ['./feed'], timeout: '2m', warn: 'n > 1', env: { KEY: { file: '/key' } } } },
      };
      // @ts-expect-error
      export const status: Result['status'] = 'fine';
      // @ts-expect-error
      export const misspelt: Config = { probes: { CPU: { evry: 'hour' } } };`,
  });
  const check = ['--noEmit', '--strict', '--module', 'nodenext', 'use.mts'];
  expect(await output(resolve('node_modules/.bin/tsc'), check, { cwd: project })).toBe('');
});

test('a Git URL installs with no compiler', { timeout: 600_000 }, async () => {
  await installAndUse('--ignore-scripts=false', `git+file://${repository}`);
});
