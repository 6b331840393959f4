import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readFleetFile } from '../../src/config/fleet-file.ts';
import { errorLines } from '../../src/config/tree.ts';
import { parseAddress } from '../../src/model/ssh-address.ts';
import { scratch } from '../support/scratch.ts';

function read(yaml: string | Buffer) {
  const kit = scratch({ 'fleet.yaml': yaml });
  const loaded = readFleetFile(kit);
  return loaded.ok ? { kit, fleet: loaded.fleet } : { errors: errorLines(loaded.errors) };
}
const names = (hosts: { name: string }[] = []) => hosts.map(({ name }) => name);

test.each([
  ['DB1.Example.org', { name: 'db1', address: 'DB1.Example.org' }],
  ['ops@web1:2222', { name: 'web1', address: 'web1', user: 'ops', port: 2222 }],
  ['10.0.0.5', { name: '10.0.0.5', address: '10.0.0.5' }],
  ['[2001:DB8::1]:22', { name: '2001:db8::1', address: '2001:DB8::1', port: 22 }],
  ['me@corp@::1', { name: '::1', address: '::1', user: 'me@corp' }],
])('the address %s is understood', (written, host) => expect(parseAddress(written)).toEqual(host));

test.each(['-oProxyCommand=x', '-l@db1', 'a b', "a'b", 'a\n', '$(x)', '..', 'a/b', 'db1:0', 'db1:70000', '@db1', ''])(
  '%j is no address',
  (written) => expect(parseAddress(written)).toBeUndefined(),
);

test('no address yields a word that ssh or a shell would take for more than a name', () => {
  const unit = fc.constantFrom(...'ab1.-_@:[] \'"$`;\n%/');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 6 }), (written) => {
      const { address = 'x', user = 'x', name = 'x' } = parseAddress(written) ?? {};
      for (const word of [address, user, name]) expect(word).toMatch(/^(?!-|\.+$)[\w.:@-]+$/);
    }),
    { numRuns: 2000 },
  );
});

test('groups take listed hosts, patterns and new hosts, and canary takes groups too', () => {
  const { kit = '', fleet } = read(`
ssh: { config: ssh/config, parallel: 3 }
hosts: [db1, ops@web1.example, { name: NAS, address: 10.0.0.5 }]
groups:
  Web: ["web*", web2, nas]
canary: [web, db1]`);
  expect(names(fleet?.groups.get('all'))).toEqual(['db1', 'web1', 'nas', 'web2']);
  expect(names(fleet?.groups.get('web'))).toEqual(['web1', 'web2', 'nas']);
  expect(names(fleet?.canary)).toEqual(['web1', 'web2', 'nas', 'db1']);
  expect(fleet).toMatchObject({ parallel: 3, ssh: { config: join(kit, 'ssh/config'), connectTimeoutMs: 10_000 } });
});

test('a file as people save it reads like a clean one', () => {
  const clean = 'hosts:\n  - db1\ngroups:\n  web: [web1]\n';
  const saved = [`\ufeff${clean}`, clean.replaceAll('\n', '\r\n'), Buffer.from(`\ufeff${clean}`, 'utf16le')];
  for (const text of saved) expect(read(text).fleet).toEqual(read(clean).fleet);
  expect(read('# nothing yet\n').fleet?.hosts.size).toBe(0);
});

test.each([
  ['hots: [a]', /^fleet.yaml:1:1: unknown key "hots"; did you mean "hosts"/],
  ['hosts: [a, "-b"]', /^fleet.yaml:1:12: hosts\[1\] must be a host such as/],
  ['hosts: [db1.east, db1.west]', /^fleet.yaml:1:19: hosts\[1\] is a second host named db1/],
  ['hosts: [a]\ncanary: [b]', /^fleet.yaml:2:10: canary\[0\] "b" matches no host/],
  ['groups: { all: [a] }', /groups.all is taken/],
  ['ssh: { connect_timeout: 5 }', /must be a duration with a unit/],
])('%s is refused with its place', (yaml, error) => expect(read(yaml).errors).toEqual([expect.stringMatching(error)]));

test.each([
  'hosts:\u00a0[web1]\n',
  '# ours\nhosts:\u00a0[web1]\ncanary: web1\n',
  'hosts\u00a0: [web1]\n',
  'hosts: [web1,\u00a0web2]\n',
  'hosts:\n  -\u00a0web1\n',
  'hosts: [web1]\ngroups:\n  web:\u00a0[web1]\n',
  'hosts: [web1]\ngroups:\n  web: [web1\u200b]\n',
  'hosts: [web1]\nssh:\n  parallel:\u202f4\n',
  'hosts:\n  - { name:\u00a0a, address: b }\n',
])('the no-break space in %j is named', (yaml) => {
  expect(read(yaml).errors).toContainEqual(expect.stringMatching(/^fleet.yaml:\d+:\d+: .*no-break space/));
});
