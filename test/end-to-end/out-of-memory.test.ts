import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { counterFiles } from '../../src/system/process/out-of-memory.ts';
import { startAgent } from '../system/process/support.ts';

const [counter] = counterFiles(readFileSync('/proc/self/cgroup', 'utf8'));
// Version 2 lets a group that has processes hand no controller down, so only version 1 can be tried in place.
// test/vm/systemd.test.ts tries version 2.
const hasVersion1 = counter.endsWith('memory.oom_control');
// The agent raises a script's score just after its start. On a busy machine, a child that it starts at once can miss that.
const AWAIT_SCORE = 'until grep -qx 1000 /proc/$$/oom_score_adj; do sleep 0.05; done';

test.runIf(hasVersion1)('a script that eats all memory is killed before the agent, and is known for it', async () => {
  const group = join(dirname(counter), `probe-agent-test-${process.pid}`);
  mkdirSync(group);
  onTestFinished(() => rmdirSync(group));
  for (const limit of ['memory.limit_in_bytes', 'memory.memsw.limit_in_bytes'].map((name) => join(group, name))) {
    if (existsSync(limit)) writeFileSync(limit, '200M');
  }
  const { attempts } = await startAgent(
    `const ballast = Buffer.alloc(120e6, 1);
     await attempt('${AWAIT_SCORE}; ulimit -v 1000000; exec tail /dev/zero');
     await attempt('${AWAIT_SCORE}; ulimit -v 1000000; tail /dev/zero; exit $?');
     await attempt('kill -KILL $$');
     await attempt('echo ' + ballast[0]);`,
    ['sh', '-c', 'echo $$ >"$0/cgroup.procs" && exec "$@"', group],
  );
  expect(await attempts).toMatchObject([
    { error: { kind: 'out_of_memory', message: 'killed for lack of memory' } },
    { error: { kind: 'out_of_memory', exit_code: 137 } },
    { error: { kind: 'signal' } },
    { kind: 'read' },
  ]);
});
