import { execFileSync } from 'node:child_process';
import { SECOND } from '../../base/text/quantity.ts';
import type { Account } from '../../system/host/accounts.ts';
import type { Access } from './accesses.ts';

/** An account, and the groups that it has besides its own. */
export interface Identity extends Account {
  extraGroups?: string[];
}

const TESTS = { find: '-e', read: '-r', run: '-x', open: '-w' } as const;
const SCRIPT = 'while [ $# -gt 0 ]; do if test "$1" "$2"; then printf y; else printf n; fi; shift 2; done';
const OPTIONS = { encoding: 'utf8', stdio: 'pipe', timeout: 30 * SECOND, killSignal: 'SIGKILL', cwd: '/' } as const;

/**
 * Those of the accesses that the kernel denies to this user. It is asked, and not worked out from modes, so that access
 * control lists count. The caller is root, or that user.
 */
export function deniedTo(user: Identity, accesses: Access[]): Access[] {
  if (accesses.length === 0 || user.uid === 0) return [];
  const test = ['/bin/sh', '-c', SCRIPT, 'sh', ...accesses.flatMap(({ verb, path }) => [TESTS[verb], path])];
  const [program = '', ...args] = process.getuid?.() === 0 ? [...becoming(user), ...test] : test;
  const answers = execFileSync(program, args, OPTIONS);
  return accesses.filter((_, index) => answers[index] !== 'y');
}

function becoming({ name, uid, gid, extraGroups = [] }: Identity): string[] {
  const groups = [...execFileSync('id', ['-G', '--', name], OPTIONS).trim().split(' '), ...extraGroups];
  return ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, `--groups=${groups.join(',')}`];
}
