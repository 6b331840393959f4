import { existsSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Releases } from '../../../src/admin/deploy/host/releases.ts';
import { scratch, writeFiles } from '../../support/scratch.ts';

function host() {
  const kit = join(scratch({ 'kit/default.yaml': '# 0', 'kit/local.yaml': '' }), 'kit');
  const releases = new Releases(kit, new Map());
  const begin = (slot: string, isRollback = false) => {
    const before = { slot, isRollback, changesProgram: false, wasRunning: true };
    releases.begin(before);
    return before;
  };
  const staging = (edition: number) => {
    const slot = releases.newSlot();
    writeFiles(releases.path(slot), { 'default.yaml': `# ${edition}` });
    return begin(slot);
  };
  const finish = (before) => {
    releases.switch(before.slot);
    releases.confirm(before);
    releases.prune();
  };
  return { kit, releases, begin, staging, finish, live: () => readFileSync(join(kit, 'default.yaml'), 'utf8') };
}

test('three releases are kept to go back through, and local.yaml stays the same file throughout', () => {
  const { kit, releases, begin, staging, finish, live } = host();
  const { ino } = statSync(join(kit, 'local.yaml'));
  for (const edition of [1, 2, 3, 4]) finish(staging(edition));
  const seen = [live()];
  for (const { slot } of releases.history()) {
    finish(begin(slot, true));
    seen.push(live());
  }
  expect(seen).toEqual(['# 4', '# 3', '# 2', '# 1']);
  expect([releases.history(), releases.isRolledBack()]).toEqual([[], true]);
  finish(staging(5));
  expect(releases.isRolledBack()).toBe(false);
  expect(statSync(join(kit, 'local.yaml'))).toMatchObject({ ino, nlink: 1 });
});

// Where a file system cannot exchange two folders, it takes three renames.
test.each([0, 1, 2, 3])('a switch that is cut off after %i of three renames is undone', (count) => {
  const { kit, releases, staging, live } = host();
  const before = staging(1);
  const slot = releases.path(before.slot);
  const renames = [
    [kit, `${slot}.aside`],
    [slot, kit],
    [`${slot}.aside`, slot],
  ];
  for (const [from, to] of renames.slice(0, count)) renameSync(from, to);

  releases.finishExchange();
  expect(releases.pending()).toMatchObject(before);
  releases.switchBack(before);
  releases.abandon(before);
  releases.prune();
  expect([live(), existsSync(join(kit, 'local.yaml')), readdirSync(`${kit}.releases`)]).toEqual(['# 0', true, []]);
});

test.each([{ checksums: 0 }, { checksums: ['a'] }, { checksums: [[0, 'a']] }, { release: null }, { format: {} }])(
  'a record with %j is as good as none',
  (damage) => {
    const { kit, releases } = host();
    const sound = { format: 1, release: { id: 'a', time: 'b', source: 'c' }, checksums: [['a', 'file:0']] };
    writeFiles(kit, { '.deployed.json': JSON.stringify(sound) });
    expect(releases.state().deployed).toEqual(new Map([['a', 'file:0']]));
    writeFiles(kit, { '.deployed.json': JSON.stringify({ ...sound, ...damage }) });
    expect(releases.state().deployed).toBeUndefined();
  },
);
