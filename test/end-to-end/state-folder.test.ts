import { spawnSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EXIT } from '../../src/base/errors.ts';
import { PROGRAM, site } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const AS_NOBODY = ['--import', 'data:text/javascript,process.setuid(65534)'];

test.each([
  { what: 'an empty state folder', folderMode: 0o755, closed: '.' },
  { what: 'a state folder with an open lock', folderMode: 0o755, lockMode: 0o666, closed: '.' },
  { what: 'the lock in a state folder', folderMode: 0o777, lockMode: 0o644, closed: 'agent.lock' },
  { what: 'the parent of a new state folder', folderMode: 0o755, below: 'new', closed: 'new' },
])('a user who may not write $what is told so', ({ folderMode, lockMode, below = '.', closed }) => {
  const dir = scratch();
  chmodSync(dir, folderMode);
  if (lockMode !== undefined) {
    writeFileSync(join(dir, 'agent.lock'), '');
    chmodSync(join(dir, 'agent.lock'), lockMode);
  }
  const { kit } = site({ 'default.yaml': 'probes: { UPTIME: true }' });
  const args = [...AS_NOBODY, PROGRAM, 'run', '--config', kit, '--state', join(dir, below)];
  expect(spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 30_000 })).toMatchObject({
    status: EXIT.permission,
    stderr: expect.stringContaining(`You may not write ${join(dir, closed)}; run it as`),
  });
});
