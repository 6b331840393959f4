import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type ProcessRequest, runProcess } from '../../../src/system/process/process.ts';
import { allPids, readEntries } from '../../../src/system/process/process-table.ts';
import { chooseLauncher } from '../../../src/system/process/start.ts';
import { scratch } from '../../support/scratch.ts';
import { isRunning, pidsIn } from './support.ts';

function run(command: string | string[], more: Partial<ProcessRequest> = {}) {
  return runProcess({
    argv: typeof command === 'string' ? ['sh', '-c', command] : command,
    env: { PATH: '/usr/bin:/bin' },
    signal: new AbortController().signal,
    killAfterMs: 100,
    maxOutputBytes: 1 << 20,
    ...more,
  });
}

/** Starts a script in a folder of its own. It appends pids to the file `pids`. */
function begin(command: string, more: Partial<ProcessRequest> = {}) {
  const cwd = scratch();
  const controller = new AbortController();
  const end = run(command, { cwd, signal: controller.signal, ...more });
  const abort = () => {
    controller.abort();
    return end;
  };
  onTestFinished(async () => void (await abort()));
  const go = () => writeFileSync(join(cwd, 'go'), '');
  return { cwd, end, abort, go, pids: (count?: number) => pidsIn(join(cwd, 'pids'), count) };
}

const WAIT = 'until [ -e go ]; do sleep 0.02; done';
const STUBBORN = `sh -c 'trap "" TERM; echo $$ >>pids; exec sleep 600'`;
const ESCAPES = {
  'ignores TERM': `${STUBBORN} &`,
  'called setsid': `setsid ${STUBBORN} &`,
  'double-forked into a session of its own, with no environment and no pipes': `(env -i setsid ${STUBBORN} >/dev/null 2>&1 &);`,
  'reset its limits, as su does': `(bash -c 'ulimit -x unlimited; exec setsid "$@"' - ${STUBBORN} &);`,
  'shed both marks but stayed in the session': `(env -i bash -c 'ulimit -x unlimited; set -m; "$@" &' - ${STUBBORN});`,
  'is stopped': `setsid sh -c 'echo $$ >>pids; kill -STOP $$; sleep 600' &`,
};
const zombies = () => readEntries(allPids()).filter(({ parent, state }) => parent === process.pid && state === 'Z');

/** What both ways of starting a process must do. */
export function processCases() {
  test('gives the exit code, stdout and stderr', async () => {
    const end = await run('echo out; echo err >&2; exit 3');
    expect(end).toMatchObject({ ending: { kind: 'exited', code: 3 }, cut: false, stderrCut: false, survivors: 0 });
    expect([`${end.stdout}`, `${end.stderr}`]).toEqual(['out\n', 'err\n']);
  });

  test('names the signal that killed it, and does not take a KILL for a lack of memory', async () => {
    expect((await run('kill -USR1 $$')).ending).toEqual({ kind: 'signalled', signal: 'SIGUSR1' });
    expect(await run('kill -KILL $$')).toMatchObject({ ending: { signal: 'SIGKILL' }, outOfMemory: false });
  });

  test('says why a program could not start', async () => {
    const dir = scratch({ plain: 'echo' });
    const code = async (argv: string[], more = {}) => (await run(argv, more)).ending;
    expect(await code(['no-such-program'])).toEqual({ kind: 'unstarted', code: 'ENOENT' });
    expect(await code([])).toEqual({ kind: 'unstarted', code: 'ENOENT' });
    expect(await code([join(dir, 'plain')])).toEqual({ kind: 'unstarted', code: 'EACCES' });
    expect(await code([dir])).toEqual({ kind: 'unstarted', code: 'EACCES' });
    expect(await code(['true'], { cwd: join(dir, 'gone') })).toEqual({ kind: 'unstarted', code: 'ENOENT' });
    expect(await code(['echo', 'a\0b'])).toEqual({ kind: 'unstarted', code: 'EINVAL' });
    expect(await code(['echo', 'a'.repeat(1 << 20)])).toEqual({ kind: 'unstarted', code: 'E2BIG' });
  });

  test('passes arguments and variables as they are, and searches the PATH that it was given', async () => {
    const cwd = scratch({ 'bin/show': '#!/bin/sh\nprintf "%s|" "$@" "$V" "$HOME" "$(pwd)"' });
    const end = await run(['show', '', 'a b', '$x', 'é😀'], { cwd, env: { PATH: 'bin', V: 'x\n"y"' } });
    expect(`${end.stdout}`).toBe(`|a b|$x|é😀|x\n"y"||${cwd}|`);
  });

  test('runs text with no #! through the shell', async () => {
    const file = join(scratch({ bare: 'echo "got $1"' }), 'bare');
    chmodSync(file, 0o755);
    expect(`${(await run([file, 'it'])).stdout}`).toBe('got it\n');
  });

  test('stdin is empty, or holds the input, which the program need not read', async () => {
    const input = 'x'.repeat(3_000_000);
    expect(`${(await run(['wc', '-c'])).stdout}`).toBe('0\n');
    expect(`${(await run(['wc', '-c'], { input })).stdout}`).toBe('3000000\n');
    expect((await run(['true'], { input })).ending).toEqual({ kind: 'exited', code: 0 });
  });

  test('/dev/stdout, /dev/stderr and the side channel can be opened', async () => {
    const end = await run('echo a >/dev/stdout; echo b >/dev/stderr; echo c >/dev/fd/99', { sideChannel: 99 });
    expect([end.stdout, end.stderr, end.sideChannel].map(String)).toEqual(['a\n', 'b\n', 'c\n']);
  });

  test('no signal is blocked or ignored, though Node ignores SIGPIPE', async () => {
    const { stdout } = await run(['grep', '-E', '^Sig(Blk|Ign)', '/proc/self/status']);
    // glibc keeps the two signals above 31 for itself.
    expect(`${stdout}`).toMatch(/^SigBlk:\t0+\nSigIgn:\t0+(18)?0{7}\n$/);
  });

  test("a program does not get another run's pipes", async () => {
    const other = begin('echo $$ >>pids; sleep 600', { sideChannel: 50 });
    await other.pids();
    const { stdout } = await run(['ls', '-l', '/proc/self/fd'], { sideChannel: 60 });
    // 3 is the folder that ls reads. Those from 200 up can only have come from whatever started the tests.
    // The OpenSSL in some builds of Node leaves /dev/urandom open for children.
    const open = [...`${stdout}`.matchAll(/ (\d+) -> (?!\/dev\/urandom)/g)].map(([, fd]) => Number(fd));
    expect(open.filter((fd) => fd < 200)).toEqual([0, 1, 2, 3, 60]);
  });

  test("a script and its children are the OOM killer's first choice", async () => {
    const script = begin('sleep 600 & echo $! >>pids; echo $$ >>pids; wait');
    const pids = await script.pids(2);
    const scores = () => pids.map((pid) => Number(readFileSync(`/proc/${pid}/oom_score_adj`)));
    await expect.poll(scores, { timeout: 30_000 }).toEqual([1000, 1000]);
    expect(Number(readFileSync('/proc/self/oom_score_adj'))).toBeLessThan(1000);
  });

  test('so are children that it has forked before the agent got to raise its score', async () => {
    const cwd = scratch();
    const launcher = await chooseLauncher();
    const launch = launcher.launch.bind(launcher);
    const pids = () =>
      (existsSync(join(cwd, 'pids')) ? readFileSync(join(cwd, 'pids'), 'utf8').match(/\d+/g) : []) ?? [];
    // As if the agent had lost the CPU just after the start.
    const delayed = vi.spyOn(launcher, 'launch').mockImplementationOnce((...args) => {
      const pid = launch(...args);
      for (const until = Date.now() + 30_000; pids().length < 2 && Date.now() < until; ) spawnSync('sleep', ['0.01']);
      return pid;
    });
    const stop = new AbortController();
    let scores = [];
    const onStart = () => {
      scores = pids().map((pid) => Number(readFileSync(`/proc/${pid}/oom_score_adj`)));
      setImmediate(() => stop.abort());
    };
    await run('(sleep 600 & echo $! >>pids; wait) & echo $! >>pids; wait', {
      cwd,
      input: '',
      onStart,
      signal: stop.signal,
    });
    delayed.mockRestore();
    expect(scores).toEqual([1000, 1000]);
  });

  test('does not start once aborted', async () => {
    const cwd = scratch();
    expect((await run('touch ran', { cwd, signal: AbortSignal.abort() })).ending).toEqual({ kind: 'aborted' });
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('an abort sends one TERM and waits for the cleanup, even in a stopped script', async () => {
    const script = begin('trap "echo term; sleep 0.1; echo cleaned; exit" TERM; echo $$ >>pids; kill -STOP $$', {
      killAfterMs: 600_000,
    });
    const pids = await script.pids();
    await expect.poll(() => readEntries(pids)[0]?.state, { timeout: 30_000 }).toBe('T');
    const end = await script.abort();
    expect([end.ending.kind, `${end.stdout}`]).toEqual(['aborted', 'term\ncleaned\n']);
  });

  for (const [name, start] of Object.entries(ESCAPES)) {
    test.each(['an abort', 'the end of the script'])(`a descendant that ${name} does not survive %s`, async (event) => {
      const script = begin(`${start} ${WAIT}`);
      const pids = await script.pids();
      expect(pids.filter(isRunning)).toHaveLength(1);
      if (event === 'an abort') script.abort();
      else script.go();
      expect(await script.end).toMatchObject({ survivors: 0 });
      expect(pids.filter(isRunning)).toEqual([]);
      expect(zombies()).toEqual([]);
    });
  }

  test('a script that keeps starting stubborn children is ended with all of them', async () => {
    const script = begin(
      `trap "" TERM; i=0; while [ $((i += 1)) -lt 300 ]; do (setsid ${STUBBORN} &); done; sleep 600`,
    );
    await script.pids(20);
    await script.abort();
    expect((await script.pids()).filter(isRunning)).toEqual([]);
  });

  test('answers when the shell ends, though a child holds the pipe', async () => {
    const end = await run('sleep 600 & echo $!', { killAfterMs: 600_000 });
    expect(end.ending).toEqual({ kind: 'exited', code: 0 });
    expect(isRunning(Number(end.stdout))).toBe(false);
  });

  test('output that goes through a background filter is not lost', async () => {
    expect(`${(await run(['bash', '-c', 'exec > >(sort); echo b; echo a'])).stdout}`).toBe('a\nb\n');
  });

  test('waits for a program that has closed its pipes', async () => {
    expect((await run('exec >&- 2>&-; sleep 0.1; exit 4')).ending).toEqual({ kind: 'exited', code: 4 });
  });

  test("one run's end leaves another run's orphan alone", async () => {
    const [first, second] = [1, 2].map(() => begin(`(env -i setsid ${STUBBORN} &); ${WAIT}`));
    const orphans = [...(await first.pids()), ...(await second.pids())];
    await first.abort();
    expect(orphans.map(isRunning)).toEqual([false, true]);
  });

  test("child_process's children are neither killed nor robbed of their exit status", async () => {
    const bystander = spawn('sleep', ['600'], { detached: true });
    onTestFinished(() => void bystander.kill());
    const codes = Array.from({ length: 12 }, async (_, index) => {
      const [failure] = await Promise.all([
        promisify(execFile)('sh', ['-c', `exit ${index + 1}`]).catch((error) => error),
        run('(true &)'),
      ]);
      return failure.code;
    });
    expect(await Promise.all(codes)).toEqual(Array.from({ length: 12 }, (_, index) => index + 1));
    bystander.kill('SIGINT');
    expect(await once(bystander, 'exit')).toEqual([null, 'SIGINT']);
  });

  test('keeps the start of stdout and the end of stderr', async () => {
    const end = await run('seq 200000 >&2; seq 200000', { maxOutputBytes: 100_000 });
    const all = `${Array.from({ length: 200_000 }, (_, index) => index + 1).join('\n')}\n`;
    expect(end).toMatchObject({ ending: { code: 0 }, cut: true, stderrCut: true });
    expect(`${end.stdout}`).toBe(all.slice(0, 100_000));
    expect(`${end.stderr}`).toBe(all.slice(-4096));
  });

  test('output of exactly the limit is not cut', async () => {
    expect((await run('printf 1234', { maxOutputBytes: 4 })).cut).toBe(false);
    expect((await run('printf 12345', { maxOutputBytes: 4 })).cut).toBe(true);
  });

  test('endless output on every pipe is bounded, and lets the timer that ends it fire', async () => {
    const script = begin('yes >&2 & yes >/dev/fd/99 & head -c 70000000 /dev/zero; echo $$ >>pids; yes', {
      sideChannel: 99,
    });
    await script.pids();
    const end = await script.abort();
    expect(end).toMatchObject({ ending: { kind: 'aborted' }, cut: true });
    expect(end.stdout).toHaveLength(1 << 20);
    expect(end.stderr.length + end.sideChannel.length).toBeLessThan(5 << 20);
  });

  test('many runs at once get their own output, and leave no zombie and no descriptor', async () => {
    await run('sleep 0.05');
    const before = readdirSync('/proc/self/fd').length;
    const ends = await Promise.all(
      Array.from({ length: 16 }, (_, index) => run(`(true &); echo ${index}`, { sideChannel: 99, input: 'x' })),
    );
    await run(['true'], { cwd: '/no/such/folder', sideChannel: 99, input: 'x' });
    expect(ends.map(({ stdout }) => Number(stdout))).toEqual([...ends.keys()]);
    expect(zombies()).toEqual([]);
    expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(before);
  });
}
