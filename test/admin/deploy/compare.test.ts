import { expect, test } from 'vitest';
import { compare, ownFiles } from '../../../src/admin/deploy/host/compare.ts';

const KIT = { 'default.yaml': 'file:1', 'probes/daily/a.sh': 'script:1', 'data/table': 'file:1' };
const STARTER = { 'default.yaml': 'file:starter', 'groups/example.yaml': 'file:starter' };

const manifest = (files) => new Map<string, string>(Object.entries<string>(files).filter(([, sum]) => sum));
const state = (files, isDeployed = true) => ({
  files: manifest(files),
  deployed: isDeployed ? manifest(KIT) : undefined,
  starter: manifest(STARTER),
  secrets: new Set(['local.yaml', 'token']),
});
const edits = (onHost, incoming = {}) =>
  compare(state({ ...KIT, ...onHost }), manifest({ ...KIT, ...incoming })).edits.map(
    ({ path, how }) => `${path} ${how}`,
  );

test.each([
  [{ 'data/table': 'file:2' }, 'data/table changed'],
  [{ 'probes/daily/a.sh': 'file:1' }, 'probes/daily/a.sh changed'],
  [{ 'default.yaml': undefined }, 'default.yaml removed'],
  [{ 'hosts/web1.yml': 'file:2' }, 'hosts/web1.yml added'],
  [{ 'probes/daily/b': 'link:/usr/bin/true' }, 'probes/daily/b added'],
])('%j is an edit', (onHost, edit) => {
  expect(edits(onHost)).toEqual([edit]);
});

test('what the agent does not load is the host’s own, and so are the leftovers of a package', () => {
  const own = {
    ...{ 'local.yaml': 'file:2', token: 'file:2', 'cortex.yaml': 'file:2', 'mine/daily/b.sh': 'script:2' },
    ...{ 'default.yaml.dpkg-dist': 'file:2', 'probes/daily/a.sh.dpkg-dist': 'script:2', 'probes/notes': 'file:2' },
  };
  expect(ownFiles(state({ ...KIT, ...own }))).toEqual(Object.keys(own));
  expect(compare(state({ ...KIT, ...own }), manifest(KIT))).toEqual({ changes: [], edits: [] });
});

test('a file of the host’s own is an edit once the kit wants its place, unless it is a secret', () => {
  expect(edits({ notes: 'file:2' }, { notes: 'file:3' })).toEqual(['notes added']);
  expect(edits({ notes: 'file:2' }, { 'notes/one': 'file:3' })).toEqual(['notes added']);
  expect(edits({ token: 'file:2' }, { token: 'file:3' })).toEqual([]);
});

test('a fix on the host that has since reached the kit is no edit', () => {
  expect(edits({ 'data/table': 'file:2' }, { 'data/table': 'file:2' })).toEqual([]);
});

test('what a package has put there is replaced without force, unless someone has changed it', () => {
  expect(edits(STARTER)).toEqual([]);
  expect(compare(state(STARTER, false), manifest(KIT)).edits).toEqual([]);
  const changed = state({ ...STARTER, 'default.yaml': 'file:2' }, false);
  expect(compare(changed, manifest(KIT)).edits).toEqual([{ path: 'default.yaml', how: 'changed' }]);
});
