import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { nodeLibrary } from '../../../src/admin/install/node-library.ts';
import { assembleProgram } from '../../../src/admin/install/program-folder.ts';
import { writeStarterKit } from '../../../src/admin/install/starter-kit.ts';
import { VERSION } from '../../../src/base/version.ts';
import { probeAgent } from '../../support/cli.ts';
import { scratch } from '../../support/scratch.ts';

const filesIn = (dir: string) => fs.readdirSync(dir, { recursive: true, encoding: 'utf8' }).sort();
// The tests may be running on a Node whose copy has to be shown its library.
const library = nodeLibrary();
const env = { ...process.env, ...(library && { LD_LIBRARY_PATH: dirname(library) }) };
const output = (program: string, args: string[], cwd?: string) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8' }).trim();

test('a program folder runs from anywhere, loads its native modules, and can make another', () => {
  const umask = process.umask(0o077);
  onTestFinished(() => void process.umask(umask));
  const dir = scratch();
  const [first, second] = [join(dir, 'first'), join(dir, 'with space')];
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, first);
  assembleProgram({ root: first, node: join(first, 'bin/node'), arch: process.arch }, second);
  const files = filesIn(second);
  expect(files).toEqual(filesIn(first));
  fs.rmSync(first, { recursive: true });

  fs.symlinkSync(join(second, 'bin/probe-agent'), join(dir, 'link'));
  expect(output(join(dir, 'link'), ['--version'])).toBe(VERSION);
  const useBoth = `import('@photostructure/sqlite').then(({ DatabaseSync }) => console.log(
    new DatabaseSync(':memory:').prepare('select 1 as n').get().n,
    require('koffi').load('libc.so.6').func('int abs(int)')(-2)))`;
  expect(output(join(second, 'bin/node'), ['-e', useBoth], second)).toBe('1 2');
  expect(files.filter((name) => /win32|darwin|\.(map|cc|c|h)$/.test(name))).toEqual([]);
  expect(new Set(files.map((name) => fs.statSync(join(second, name)).mode & 0o777))).toEqual(new Set([0o644, 0o755]));
});

test('packages are found where npm hoisted or nested them, and koffi may be missing', () => {
  const dir = scratch({
    node: '#!',
    'node_modules/probe-agent/package.json': '{}',
    'node_modules/@photostructure/sqlite/package.json': '{}',
    'node_modules/@photostructure/sqlite/prebuilds/linux-arm64/a.node': '',
    'node_modules/@photostructure/sqlite/prebuilds/linux-x64/a.node': '',
    'node_modules/@photostructure/sqlite/node_modules/node-gyp-build/package.json': '"nested"',
    'node_modules/node-gyp-build/package.json': '"another version"',
  });
  const source = { root: join(dir, 'node_modules/probe-agent'), node: join(dir, 'node'), arch: 'arm64' };
  assembleProgram(source, join(dir, 'out'));
  expect(fs.readFileSync(join(dir, 'out/node_modules/node-gyp-build/package.json'), 'utf8')).toBe('"nested"');
  expect(fs.readdirSync(join(dir, 'out/node_modules/@photostructure/sqlite/prebuilds'))).toEqual(['linux-arm64']);

  fs.rmSync(join(dir, 'node_modules/@photostructure'), { recursive: true });
  expect(() => assembleProgram(source, join(dir, 'again'))).toThrow('lacks the package @photostructure/sqlite');
});

test('a Node that lives in a shared library is told from one that stands alone', () => {
  const maps = (...files: string[]) => files.map((file) => `7f00-7f10 r-xp 00000000 fe:00 42    ${file}\n`).join('');
  const alone = ['/usr/bin/node', '[heap]', '/usr/lib/libc.so.6', '/srv/libnode.so.d/addon.node'];
  expect(nodeLibrary(maps(...alone))).toBeUndefined();
  expect(nodeLibrary(maps('/opt/my env/lib/libnode.so.127', ...alone))).toBe('/opt/my env/lib/libnode.so.127');
});

test('a starter kit goes only where there is none', () => {
  const program = scratch({ 'etc/default.yaml': 'probes:', 'probes/hourly/a.sh': '#!/bin/sh' });
  for (const kit of [join(scratch(), 'new'), scratch()]) {
    expect(writeStarterKit(program, kit, 'web1')).toBe(true);
    expect(filesIn(kit).filter((name) => name.includes('.'))).toEqual([
      'default.yaml',
      'hosts/web1.yaml',
      'probes/hourly/a.sh',
    ]);
    expect(fs.statSync(join(kit, 'probes/hourly/a.sh')).mode & 0o777).toBe(0o755);
  }
  const mine = scratch({ 'local.yaml': '' });
  expect(writeStarterKit(program, mine, 'web1')).toBe(false);
  expect(filesIn(mine)).toEqual(['local.yaml']);
});

// The rest of the command is tried only inside a test machine.
test('install explains itself', async () => {
  expect((await probeAgent(['install', '--help'])).stdout).toContain('sudo probe-agent install --uninstall');
});
