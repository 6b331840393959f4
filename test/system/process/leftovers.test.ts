import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { endLeftovers } from '../../../src/system/process/leftovers.ts';
import { scratch } from '../../support/scratch.ts';
import { isRunning, pidsIn, startAgent } from './support.ts';

const SCRIPT = `echo "$TMPDIR" >tmp; trap "" TERM; (env -i setsid sh -c 'echo $$ >>pids; exec sleep 90' &); echo $$ >>pids; exec sleep 90`;

/** An agent in the middle of a run. It crashes when its stdin closes. */
async function busyAgent(stateDir: string | undefined, wrapper: string[] = []) {
  const kit = scratch();
  const { child, attempts } = await startAgent(
    `process.stdin.resume().on('end', () => process.exit(70));
     await attempt(${JSON.stringify(SCRIPT)}, ${JSON.stringify({ kit, stateDir })});`,
    wrapper,
  );
  const pids = await pidsIn(join(kit, 'pids'), 2);
  const folder = readFileSync(join(kit, 'tmp'), 'utf8').trim();
  return { child, ended: attempts, left: () => [pids.filter(isRunning).length, existsSync(folder)] };
}

test.each(['on', 'off'])("the next start ends a killed agent's scripts, and no others (native %s)", async (native) => {
  const [state, otherState] = [scratch(), scratch()];
  const wrapper = ['env', `PROBE_AGENT_NATIVE=${native}`];
  const [killed, other, once] = await Promise.all([state, otherState, undefined].map((dir) => busyAgent(dir, wrapper)));
  killed.child.kill('SIGKILL');
  await killed.ended;
  expect(killed.left()).toEqual([2, true]);

  const alias = join(scratch(), 'alias');
  symlinkSync(state, alias);
  expect(await endLeftovers(alias)).toBe(2);
  expect([killed.left(), other.left(), once.left()]).toEqual([
    [0, false],
    [2, true],
    [2, true],
  ]);

  // An exit that Node sees coming takes the scripts with it.
  for (const { child } of [other, once]) child.stdin.end();
  await Promise.all([other.ended, once.ended]);
  await expect
    .poll(() => [other.left(), once.left()], { timeout: 30_000 })
    .toEqual([
      [0, true],
      [0, false],
    ]);
  expect(await endLeftovers(otherState)).toBe(0);
  expect(other.left()).toEqual([0, false]);
});
