import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readTokenToDeliver } from '../../../src/admin/deploy/join-token.ts';
import { PROGRAM, probeAgent } from '../../support/cli.ts';
import { scratch } from '../../support/scratch.ts';

const TOKEN = 'aVeryRandomJoinToken0123456789';

test.each([
  ['no line end', TOKEN],
  ['a BOM and CRLF', `\uFEFF${TOKEN}\r\n`],
  ['blank lines and spaces', `\n ${TOKEN} \n\n`],
  ['UTF-16', Buffer.from(`\uFEFF${TOKEN}\r\n`, 'utf16le')],
])('a token file with %s gives the token', async (_, content) => {
  expect(await readTokenToDeliver(join(scratch({ token: content }), 'token'))).toBe(TOKEN);
});

test.each(['', 'short', `${TOKEN}\n${TOKEN}\n`, 'x'.repeat(5000)])('bad token %# is refused', async (content) => {
  await expect(readTokenToDeliver(join(scratch({ token: content }), 'token'))).rejects.toThrow('is one line, of 16');
});

test('a token that is given in place of a file, or lies in the kit, is refused and not printed', async () => {
  const kit = scratch({ 'default.yaml': '', 'fleet.yaml': 'hosts: [web1]', 'notes/token': TOKEN });
  // Without a PATH there is no ssh to call.
  const deploy = (file: string) => probeAgent(['deploy', '--config', kit, '--join-token-file', file], { PATH: kit });
  const [asArgument, inKit] = await Promise.all([deploy(TOKEN), deploy(join(kit, 'notes/token'))]);
  expect([asArgument.code, asArgument.stderr]).toEqual([64, expect.stringContaining('there is no such file')]);
  expect([inKit.code, inKit.stderr]).toEqual([78, expect.stringContaining('notes/token in the kit holds the join')]);
  expect(asArgument.stderr + inKit.stderr).not.toContain(TOKEN);
});

test('the token may come on stdin', () => {
  const kit = scratch({ 'default.yaml': `# ${TOKEN}`, 'fleet.yaml': 'hosts: [web1]' });
  const args = [PROGRAM, 'deploy', '--config', kit, '--join-token-file', '-'];
  const { stderr } = spawnSync(process.execPath, args, { input: `${TOKEN}\n`, env: { PATH: kit }, encoding: 'utf8' });
  expect(stderr).toContain('default.yaml in the kit holds the join token');
});
