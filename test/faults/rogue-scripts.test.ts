import { expect, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { output } from '../support/installed.ts';
import { limitedCgroup } from './rig/cgroup.ts';
import { ON_DEMAND, TYPICAL_PROBES } from './rig/fault-site.ts';
import { IS_SHORT } from './rig/random.ts';
import { SLOWLY, service } from './rig/service.ts';

test('scripts that fork without end, eat memory or print forever fail alone', async () => {
  // systemd cannot enforce TasksMax in every container, so the whole machine is limited. The limit is below the unit's,
  // since thousands that are throttled inside fork() hold kernel locks that the other tests need.
  const tasks = IS_SHORT ? 128 : 512;
  const limits = limitedCgroup({ tasks, bytes: 1 << 29 });
  const rogues = {
    FORKS: ['timeout', "exec bash -c 'more() { more | more & sleep 600; }; more'"],
    FORKS_AND_SPINS: ['timeout', 'exec perl -MPOSIX -e \'$SIG{TERM} = "IGNORE"; while (1) { fork; setsid }\''],
    EATS: ['out_of_memory', 'exec perl -e \'push @all, "x" x 1e6 while 1\''],
    PRINTS: ['timeout', 'yes & yes >&2'],
  };
  const probes = Object.entries(rogues).map(([name, [kind, run]]) => [
    name,
    { run, timeout: kind === 'timeout' ? (IS_SHORT ? '2s' : '30s') : '2m', ...ON_DEMAND },
  ]);
  const { machine, property, fileRecords, keepsRunning, finish } = await service(
    { ...TYPICAL_PROBES, ...Object.fromEntries(probes), NICE: { run: 'nice', ...ON_DEMAND } },
    limits.through,
  );
  const pid = await property('MainPID');
  const seenFromHere = ['--ns', `${machine.pid}`, '--nslist', 'pid', '--full', 'probe-agent.* run$'];
  expect(limits.holds(Number(await output('pgrep', seenFromHere))), 'the agent is in the cage').toBe(true);
  const atRest = limits.tasks();
  for (const [name, [kind]] of Object.entries(rogues)) {
    const { stdout, stderr } = await machine.exec(`probe-agent trigger ${name} --force --json`);
    expect(jsonLines(stdout), `${name} ${stderr}`).toMatchObject([{ error: { kind } }]);
    await expect.poll(limits.tasks, SLOWLY).toBeLessThanOrEqual(atRest + 5);
    await keepsRunning();
    expect(await property('MainPID'), name).toBe(pid);
  }
  const [{ samples }] = jsonLines(await machine.sh('probe-agent trigger NICE --force --json'));
  expect(samples, "a script's priority").toMatchObject([{ value: 0 }]);
  expect(limits.refusedForks()).toBeGreaterThan(0);
  const times = (await fileRecords()).filter(({ probe }) => probe === 'UPTIME').map(({ time }) => Date.parse(time));
  console.log(`The longest pause of a built-in: ${Math.max(...times.slice(1).map((time, n) => time - times[n]))} ms`);
  await finish();
});
