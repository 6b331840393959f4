import { expect, test } from 'vitest';
import { accessesOf } from '../../../src/admin/rights/accesses.ts';
import { scratch } from '../../support/scratch.ts';

test('a pattern needs its folder and the files that fit it, and no other file on the way', () => {
  const logs = scratch({ 'shop/error.log': '', 'shop/access.log': '', 'mail/other.log': '', btmp: '' });
  const pattern = `${logs}/*/error.log`;
  const pathsOf = (source) => accessesOf({ source }, '/kit', '').map(({ path }) => path);
  const needed = [logs, `${logs}/shop/error.log`];
  expect(pathsOf({ kind: 'builtin', type: 'LOG', options: { file: [pattern] } })).toEqual(needed);
  const command = pathsOf({ kind: 'command', run: `cat ${pattern}`, env: {}, requires: [] });
  expect(command.filter((path) => path.startsWith(logs))).toEqual(needed);
});
