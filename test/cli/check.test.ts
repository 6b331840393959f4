import { expect, test } from 'vitest';
import { site } from '../support/cli.ts';

test('a good kit passes, with its ignored files and unmet needs named', async () => {
  const { code, stdout, stderr } = await site({
    'default.yaml': 'probes: {CPU: true, A: {requires: [sh, no-such-program], env: {K: {file: no.key}}}}',
    'probes/daily/a.sh': '#!/bin/sh\necho 1\n',
    'probes/daily/b.sh': 'echo 1\n',
    'hosts/web1.yaml.bak': '',
  }).run('check');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout.trimEnd().split('\n')).toEqual([
    expect.stringMatching(/web1.yaml.bak: ignored: /),
    expect.stringMatching(/b.sh: ignored: .*chmod \+x/),
    expect.stringMatching(/^warning: A: needs the program no-such-program/),
    expect.stringMatching(/^warning: A: cannot read the secret in .*no.key/),
    expect.stringMatching(/is valid .*2 probes/),
  ]);
});

test('a missing plugin is named also when its command goes through the shell', async () => {
  const probes =
    'probes: {A: {run: /no/check_x -w 1}, B: {run: cd /tmp}, C: {run: /no/x || echo 0}, D: {run: /bin/ls}}';
  const { stdout } = await site({ 'default.yaml': probes }).run('check');
  expect(stdout.match(/^warning: .*/gm)).toEqual([
    'warning: A: needs the program /no/check_x, which is not installed here',
  ]);
});

test.each([
  ['a bad key', { 'default.yaml': 'probes:\n  CPU: {evry: 5s}' }, /^default.yaml:2:9: unknown key "evry".*\n$/],
  ['an entry that names nothing', { 'default.yaml': 'probes: {GONE: true}' }, /GONE names no built-in/],
  ['a syntax error in a script', { 'probes/daily/a.sh': '#!/bin/bash\nif then\n' }, /a.sh: line 2: /],
])('%s exits 78', async (_, files, message) => {
  expect(await site(files).run('check')).toMatchObject({ code: 78, stderr: expect.stringMatching(message) });
});

test('--all-hosts also finds what is wrong for other hosts and groups, each once', async () => {
  const { run } = site({
    'hosts/db1.yaml': 'watch: maybe',
    'hosts/db2.yaml': '',
    'groups/db.yaml': 'hosts: db*\nnope: 1',
    'groups/mail.yaml': 'hosts: "mx[0-9]-*"\nprobes: {CPU: {warn: x > 1}}',
  });
  expect((await run('check', '--host', 'web1')).code).toBe(0);
  const { code, stderr } = await run('check', '--host', 'web1', '--all-hosts');
  expect(code).toBe(78);
  expect(stderr.match(/^\S+/gm)?.sort()).toEqual([
    'groups/db.yaml:2:1:',
    'groups/mail.yaml:2:16:',
    'hosts/db1.yaml:1:1:',
  ]);
});
