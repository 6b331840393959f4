import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { loadKit } from '../../../src/config/load.ts';
import { adoptRun, runSupervised } from '../../../src/probes/jobs/run.ts';
import { newRunId } from '../../../src/probes/runner/run-id.ts';
import { systemdIsRunning } from '../../../src/system/systemd/scope.ts';
import { probeAgent } from '../../support/cli.ts';
import { type Files, scratch } from '../../support/scratch.ts';

/** One job, run by this process as it is on a host without systemd. */
function job(keys: object, files: Files = {}) {
  const kit = scratch({ 'default.yaml': JSON.stringify({ jobs: { JOB: keys } }), ...files });
  const stateDir = scratch();
  const loaded = loadKit({ kit, hostRoot: '/' });
  if (!loaded.ok) throw new Error(loaded.errors.join('\n'));
  const [probe] = loaded.config.probes;
  const [cancel, detach] = [new AbortController(), new AbortController()];
  const context = () => ({
    ...{ probe: 'JOB', host: 'web1', runId: newRunId(Date.now()), attempt: 1, time: Date.now(), kit, stateDir },
    ...{ timeoutMs: probe.timeoutMs, killAfterMs: probe.killAfterMs, signal: cancel.signal, detach: detach.signal },
    onLog: () => {},
  });
  const command = (...words: string[]) => probeAgent([...words, '--config', kit, '--state', stateDir]);
  return { kit, cancel, detach, context, command, run: () => runSupervised(probe, context()) };
}

test('stdout and stderr are kept in order, masked, and their end goes with a failure', async () => {
  const run =
    'for n in 1 2 3; do echo out $n; echo err $n >&2; done; printf %.4s "$KEY"; sleep 0.1; echo "$KEY" | cut -c5-; exit 3';
  const site = job({ run, env: { KEY: { file: 'key' } } }, { key: 'open-sesame\n' });
  const printed = 'out 1\nerr 1\nout 2\nerr 2\nout 3\nerr 3\n***';
  expect(await site.run()).toMatchObject({ attempt: { kind: 'failed', error: { exit_code: 3, stderr: printed } } });
  expect((await site.command('output', 'job')).stdout).toBe(`${printed}\n`);
});

test('output shows the latest run or the one asked for, and says why there is none', async () => {
  const site = job({ run: 'echo $PROBE_RUN_ID' });
  expect((await site.command('output', 'JOB')).stderr).toContain('it has not run');
  await site.run();
  const first = (await site.command('output', 'JOB')).stdout;
  await site.run();
  expect((await site.command('output', 'JOB')).stdout).not.toBe(first);
  expect((await site.command('output', 'JOB', '--run', first.trim())).stdout).toBe(first);
  expect((await site.command('output', 'JOB', '--run', '../x')).stderr).toContain('No output is kept of a run');
});

test('cwd, nice and shell apply, and the command is passed on unchanged', async () => {
  const site = job(
    { run: `echo "\${PWD##*/} $(nice) \${BASH_VERSION:+bash} it's 100%"`, cwd: 'work', nice: 19, shell: 'bash' },
    { 'work/x': '' },
  );
  expect(await site.run()).toMatchObject({ attempt: { reading: { message: "work 19 bash it's 100%" } } });
});

test('a failure before the program starts is never one of its exit codes', async () => {
  const end = await job({ run: 'true', cwd: '/no/such', exit_codes: { 1: 'ok' } }).run();
  expect(end).toMatchObject({
    attempt: { error: { message: 'cannot start: cannot enter the working folder /no/such' } },
  });
});

test('background processes are waited for', async () => {
  const site = job({ run: '(sleep 1.5; echo late >done) >/dev/null 2>&1 & echo early', kill_after: '100ms' });
  expect(await site.run()).toMatchObject({ attempt: { kind: 'read' } });
  expect(readFileSync(join(site.kit, 'done'), 'utf8')).toBe('late\n');
});

test('a job whose background process outlasts the timeout has not succeeded', async () => {
  const end = await job({ run: 'sleep 600 & echo done', timeout: '1s' }).run();
  expect(end).toMatchObject({ attempt: { kind: 'failed', error: { kind: 'timeout' } } });
});

test.each(['cancel', 'detach'] as const)('%s interrupts a job that exits 0 on TERM', async (how) => {
  const site = job({ run: 'trap "exit 0" TERM; touch started; sleep 600' });
  const end = site.run();
  await vi.waitUntil(() => existsSync(join(site.kit, 'started')), { timeout: 30_000 });
  site[how].abort();
  expect(await end).toMatchObject({ kind: 'interrupted' });
});

test('a run that nothing is known of is adopted as interrupted', async () => {
  expect(await adoptRun('JOB', job({ run: 'true' }).context())).toMatchObject({ kind: 'interrupted' });
});

test.skipIf(systemdIsRunning())('without systemd, user needs root and limits cannot be had', async () => {
  const limited = job({ run: 'true', limits: { tasks: 5 } });
  expect((await limited.command('check')).stderr).toContain('JOB: "limits" needs systemd');
  expect(await limited.run()).toMatchObject({ attempt: { kind: 'failed' } });

  const site = job({ run: 'id -un', user: 'nobody', cwd: '/' });
  if (process.getuid?.() === 0) expect(await site.run()).toMatchObject({ attempt: { reading: { message: 'nobody' } } });
  else expect((await site.command('check')).stderr).toContain('"user" needs systemd, or an agent that runs as root');
});
