import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { convertNrpe } from '../../../src/admin/convert/nrpe.ts';
import { probeAgent, site } from '../../support/cli.ts';
import { type Files, scratch, writeFiles } from '../../support/scratch.ts';

function convert(text: string, more: Files = {}) {
  const root = scratch();
  writeFiles(root, { 'nrpe.cfg': text, ...more });
  const yaml = convertNrpe(join(root, 'nrpe.cfg'), root);
  return { yaml, probes: parse(yaml).probes };
}

test("commands run as NRPE's user, with its timeout, wherever those are set", () => {
  const { yaml, probes } = convert(
    'server_port=5666\n# Load\ncommand[check_load]=/p/check_load -w 5,4,3 -x a=$$b\nnrpe_user=nrpe\ncommand_timeout=90\n',
  );
  expect(probes).toEqual({
    CHECK_LOAD: { run: '/p/check_load -w 5,4,3 -x a=$b', format: 'nagios', user: 'nrpe', timeout: '90s' },
  });
  expect(yaml).toMatch(/NOT CONVERTED.*server_port[\s\S]*# Load/);
});

test.each([
  ['/usr/bin/sudo /p/raid -v', 'root', '/p/raid -v'],
  ['sudo -n -u postgres /p/db "a|b"', 'postgres', '/p/db "a|b"'],
  ['sudo --user=mysql -- /p/db', 'mysql', '/p/db'],
  ['sudo /p/raid | /home/x/filter', 'nagios', 'sudo /p/raid | /home/x/filter'],
  ['sudo -g disk /p/raid', 'nagios', 'sudo -g disk /p/raid'],
])('sudo becomes user: only where that gives no more rights: %s', (line, user, run) => {
  const { yaml, probes } = convert(`command[one]=${line}\n`);
  expect(probes.ONE).toMatchObject({ user, run });
  expect(yaml.includes('keep its sudoers entry')).toBe(user === 'nagios');
});

test('command_prefix counts as part of each command', () => {
  expect(convert('command_prefix=/usr/bin/sudo\ncommand[one]=/p/x\n').probes.ONE).toMatchObject({
    user: 'root',
    run: '/p/x',
  });
});

test('a command that takes arguments is off, and says which', () => {
  const { yaml, probes } = convert('command[disk]=/p/disk -w $ARG1$$ARG2$\n');
  expect(probes.DISK).toMatchObject({ enabled: false, run: '/p/disk -w $ARG1$$ARG2$' });
  expect(yaml).toContain('$ARG1$, $ARG2$');
});

test('includes are followed once, the last definition counts, and nothing is dropped in silence', () => {
  const { yaml, probes } = convert('command[a]=/p/old\ninclude_dir=/d\ninclude=/gone.cfg\ncommand[broken\n', {
    'd/deep/a.cfg': 'command[a]=/p/new\ninclude=/nrpe.cfg\n',
    'd/b.cfg.bak': 'command[b]=/p/b\n',
  });
  expect(probes).toEqual({ A: expect.objectContaining({ run: '/p/new' }) });
  for (const left of ['/p/old', 'gone.cfg cannot be read', 'command[broken']) expect(yaml).toContain(left);
});

test('the command prints a kit that loads', async () => {
  const { dir, write, json } = site();
  writeFiles(dir, { 'nrpe.cfg': 'nrpe_user=root\ncommand[check users]=/bin/true\ncommand[load]=/bin/true $ARG1$\n' });
  write({ 'default.yaml': (await probeAgent(['convert', 'nrpe', join(dir, 'nrpe.cfg')])).stdout });
  expect(JSON.stringify(await json('list'))).toMatch(/CHECK_USERS.*LOAD_2/);
});
