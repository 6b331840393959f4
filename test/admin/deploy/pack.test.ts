import { appendFileSync, chmodSync, readFileSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packKit } from '../../../src/admin/deploy/pack.ts';
import { checkedKit, requireFleet } from '../../../src/admin/deploy/source.ts';
import { unpackKit, verifyKit } from '../../../src/admin/deploy/unpack.ts';
import { kitId } from '../../../src/config/kit-id.ts';
import { type Files, scratch, writeFiles } from '../../support/scratch.ts';

const SCRIPT = '#!/bin/sh\necho 1\n';

function pack(kit: string) {
  const notes: string[] = [];
  const packed = packKit(kit, (note) => notes.push(note));
  return { packed, notes, paths: packed.checksums.map(([path]) => path) };
}

function check(kit: string, work = scratch()) {
  return checkedKit(kit, requireFleet(kit), work, () => {});
}

test('any name and any bytes arrive as they were, and a changed copy is noticed', () => {
  const files = { '-rf': 'a', 'data/it\'s "$(id)"\n.txt': Buffer.of(0, 255, 13, 10), 'probes/daily/a b.sh': SCRIPT };
  const { packed } = pack(scratch(files));
  const copy = join(scratch(), 'copy');
  unpackKit(JSON.parse(JSON.stringify(packed)), copy);
  for (const [path, content] of Object.entries(files))
    expect(readFileSync(join(copy, path))).toEqual(Buffer.from(content));
  verifyKit(copy, new Map(packed.checksums));
  appendFileSync(join(copy, '-rf'), 'b');
  chmodSync(join(copy, 'probes/daily/a b.sh'), 0o644);
  expect(() => verifyKit(copy, new Map(packed.checksums))).toThrow('-rf changed, probes/daily/a b.sh changed');
});

test('local.yaml, named secrets, links to them, private keys and Git’s files are not sent', () => {
  const kit = scratch({
    'default.yaml': 'probes: { A: { run: a, env: { KEY: { file: keys/a } } }, B: { with: { file: data/b } } }',
    'hosts/web1.yaml': 'outputs: { cortex: { join_token_file: /etc/probe-agent/token } }',
    ...{ 'Local.yml': '', 'keys/a': 'hush', token: 'hush', 'data/b': '', '.git/HEAD': '' },
    identity: '-----BEGIN OPENSSH PRIVATE KEY-----\nmade-up\n',
  });
  symlinkSync('keys/a', join(kit, 'alias'));
  const { paths, notes } = pack(kit);
  expect(paths).toEqual(['data/b', 'default.yaml', 'hosts/web1.yaml']);
  expect(notes.map((note) => note.split(' ')[0])).toEqual(['Local.yml', 'alias', 'identity', 'keys/a', 'token']);
});

test('a private file that no YAML names as a secret is sent with a warning', () => {
  const kit = scratch({ 'data/passwords': 'hush' });
  chmodSync(kit, 0o755);
  chmodSync(join(kit, 'data/passwords'), 0o600);
  expect(pack(kit).notes).toEqual([expect.stringContaining('data/passwords is private here')]);
});

test.each([
  ['a: is a link that leaves the kit', (kit) => symlinkSync('..', join(kit, 'a'))],
  ['a: is a link to a folder that holds it', (kit) => symlinkSync('.', join(kit, 'a'))],
  ['a: cannot be read', (kit) => symlinkSync('gone', join(kit, 'a'))],
  ['script: is world-writable', (kit) => chmodSync(join(kit, 'script'), 0o777)],
  ['script: takes the kit past the limit', (kit) => truncateSync(join(kit, 'script'), 2 ** 27)],
  ['folders deep', (kit) => writeFiles(kit, { [`${'a/'.repeat(40)}b`]: '' })],
])('a kit is refused with "%s"', (words, spoil) => {
  const kit = scratch({ script: SCRIPT });
  spoil(kit);
  expect(() => pack(kit)).toThrow(words);
});

test.each(['../a', '/a', 'a//b', 'link/a'])('a host writes nothing to %s', (path) => {
  const outside = scratch();
  const checksums: [string, string][] = [
    ['link', `link:${outside}`],
    [path, 'file:0'],
  ];
  expect(() => unpackKit({ checksums, contents: ['', ''] }, join(outside, 'kit'))).toThrow('not a path within a kit');
});

test.each<[Files, RegExp]>([
  [{ 'groups/db.yaml': 'hosts: ["db*"]\nprobes: { NOPE: true }\n' }, /^groups\/db.yaml:2:.*NOPE/],
  [{ 'probes/daily/a.sh': '#!/bin/sh\nif\n' }, /^probes\/daily\/a.sh/],
  [{ 'cortex.yaml': 'lisen: 1\n' }, /^cortex.yaml:1:1: unknown key/],
])('the check finds the fault in %j', async (files, fault) => {
  await expect(check(scratch({ 'default.yaml': '', 'fleet.yaml': 'hosts: [db1]', ...files }))).rejects.toThrow(fault);
});

test('a deployed kit keeps its id beside a host’s own files and programs, and loses it with an edit', async () => {
  const [kit, work, elsewhere] = [scratch({ 'default.yaml': '', 'fleet.yaml': 'hosts: [db1]' }), scratch(), scratch()];
  symlinkSync(join(elsewhere, 'plugin'), join(kit, 'plugin'));
  const { id } = await check(kit, work);
  const copy = join(work, 'kit');
  writeFiles(elsewhere, { plugin: SCRIPT });
  writeFiles(copy, { token: 'hush', 'probes/daily/a.conf': '', 'probes/daily/a.sh.dpkg-dist': SCRIPT });
  expect(kitId(copy)).toBe(id);
  writeFiles(copy, { 'probes/daily/a.sh': SCRIPT });
  expect(kitId(copy)).not.toBe(id);
});
