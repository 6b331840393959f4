import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOut } from '../../../src/admin/deploy/git.ts';
import { requireFleet } from '../../../src/admin/deploy/source.ts';
import { probeAgent } from '../../support/cli.ts';
import { commitAll } from '../../support/deploy-fleet.ts';
import { scratch, writeFiles } from '../../support/scratch.ts';

test('a Git ref is found by tag, branch or short hash, in a folder or at a URL', async () => {
  const repository = join(scratch(), `-our "kit's"`);
  writeFiles(repository, { 'the kit/default.yaml': 'one' });
  const first = commitAll(repository, 'v1');
  writeFiles(repository, { 'the kit/default.yaml': 'two' });
  commitAll(repository);
  writeFiles(repository, { 'the kit/default.yaml': 'not committed' });
  const read = async (from: string, ref: string, path = 'the kit') =>
    readFileSync(join((await checkOut({ repository: from, ref, path }, scratch())).folder, 'default.yaml'), 'utf8');

  const url = `file://${repository}`;
  const found = [read(repository, 'HEAD'), read(repository, 'v1'), read(url, 'main'), read(url, first.slice(0, 8))];
  expect(await Promise.all(found)).toEqual(['two', 'one', 'two', 'one']);
  await expect(read(url, 'v2')).rejects.toThrow('has no branch, tag or commit "v2"');
  await expect(read(repository, 'v1', '..')).rejects.toThrow('has no folder ".."');
});

test('a repository whose kit lies in a folder, and a kit that does not exist, are named with the option to give', async () => {
  const repository = scratch({ 'kit/default.yaml': '' });
  commitAll(repository);
  expect((await probeAgent(['deploy', '--git', repository])).stderr).toMatch(/ HEAD \(\w+\) names no hosts.*--path/);
  expect(() => requireFleet(join(repository, 'kti'))).toThrow(/kti does not exist.*--config/);
});

test.each([
  [['--ref', 'v1'], 'hosts: [web1]', 64, 'need --git'],
  [['--', '-oProxyCommand=id'], 'hosts: [web1]', 64, 'is not a host or group'],
  [[], 'hosts: ["-oProxyCommand=id"]', 78, 'fleet.yaml:1:'],
  [[], '', 78, 'names no hosts'],
])('deploy %j with "%s" ends before it contacts any host', async (args, fleet, status, words) => {
  // Without a PATH there is no ssh to call.
  const kit = scratch({ 'default.yaml': '', 'fleet.yaml': fleet });
  const { code, stderr } = await probeAgent(['deploy', '--config', kit, ...args], { PATH: kit });
  expect([code, stderr]).toEqual([status, expect.stringContaining(words)]);
});
