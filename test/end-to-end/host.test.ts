import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { jsonLines, PROGRAM, site } from '../support/cli.ts';

// A FUSE mount whose device nobody reads never answers. It ends with the namespace, which ends with the script.
const PRELUDE = `
set -eu
cd "$DIR"
hang() { mkdir -p "$1"; exec {fd}<>/dev/fuse; mount -i -t fuse -o "fd=$fd,rootmode=40000,user_id=0,group_id=0" hung "$1"; }
memory() { mkdir -p "$1"; mount -t tmpfs -o "size=$2" memory "$1"; }
FLAGS=(--config kit --state state --logs logs)
agent() { "$NODE" "$PROGRAM" "$@" "\${FLAGS[@]}"; }
await() { until "$@"; do sleep 0.2; done; }
`;

/** Runs a script as PID 1 of private mount and pid namespaces, and gives the JSON lines that it prints. */
async function inNamespace(probes: (dir: string) => object, script: string) {
  const { dir, write } = site();
  write({ 'default.yaml': JSON.stringify({ probes: probes(dir) }) });
  const env = { ...process.env, DIR: dir, NODE: process.execPath, PROGRAM };
  const args = ['--mount', '--pid', '--fork', '--kill-child', '--mount-proc', 'bash', '-c', PRELUDE + script];
  const { stdout } = await promisify(execFile)('unshare', args, { env, timeout: 150_000, killSignal: 'SIGKILL' });
  return { dir, lines: jsonLines(stdout) };
}

const sizes = (result) =>
  Object.fromEntries(
    result.samples.filter(({ name }) => name === 'size_bytes').map(({ labels, value }) => [labels.mount, value]),
  );

test('with ten hung mounts, the rest is measured and `once` ends with its own exit code', async () => {
  const { dir, lines } = await inNamespace(
    (dir) => ({
      DISK_SPACE: true,
      ON_HUNG: { type: 'FILE', with: { path: `${dir}/link/*` } },
      ON_WELL: { type: 'FILE', with: { path: `${dir}/well` } },
      SCRIPT: { run: 'echo 1' },
    }),
    `for i in {0..9}; do hang "hung$i"; done; memory well 1m; ln -s hung3 link
     agent once --json || echo "{\\"exit\\":$?}"`,
  );
  const of = (probe: string) => lines.find((line) => line.probe === probe);
  const hung = of('DISK_SPACE').findings.filter(({ status }) => status === 'crit');
  expect(hung.map(({ labels }) => labels.mount).sort()).toEqual(
    [...Array(10).keys()].map((index) => `${dir}/hung${index}`),
  );
  expect(sizes(of('DISK_SPACE'))[`${dir}/well`]).toBe(2 ** 20);
  expect(of('ON_HUNG')).toMatchObject({ status: 'crit', message: expect.stringContaining('is hung') });
  expect([of('ON_WELL').status, of('SCRIPT').status]).toEqual(['ok', 'ok']);
  expect(lines.at(-1)).toEqual({ exit: 2 });
});

test('the daemon keeps one call on a hung mount, sees a new mount in its place, and stops on TERM', async () => {
  const { lines } = await inNamespace(
    (dir) => ({
      DISK_SPACE: { every: '1s', with: { mounts: ['/', `${dir}/share`], hung_after: '500ms' } },
    }),
    `hang share
     "$NODE" "$PROGRAM" run "\${FLAGS[@]}" >/dev/null 2>&1 & pid=$!
     logged() { [ "$(grep -sc "$1" logs/probe-agent.log)" -ge "$2" ] 2>/dev/null; }
     stuck() { echo "{\\"stuck\\":$(grep -l fuse /proc/$pid/task/*/wchan | wc -l)}"; }
     await logged 'probe_succeeded.*is hung\\|is hung.*probe_succeeded' 4
     stuck
     umount --lazy --no-canonicalize --internal-only "$DIR/share"; hang share
     twice() { [ "$(stuck)" = '{"stuck":2}' ]; }
     await twice
     kill -TERM $pid; wait $pid; echo '{"exit":0}'`,
  );
  expect(lines).toEqual([{ stuck: 1 }, { exit: 0 }]);
});

test("a sandbox's mounts add no series, falsify none, and do not pass for a named mount", async () => {
  const { dir, lines } = await inNamespace(
    (dir) => ({ DISK_SPACE: true, NAMED: { type: 'DISK_SPACE', with: { mounts: [`${dir}/data/state`] } } }),
    `memory data 1m; memory masked 2m; mkdir data/state
     agent once DISK_SPACE --json || true
     export -f agent memory
     unshare --mount bash -ec 'FLAGS=(--config kit --state state --logs logs)
       mount --bind data/state data/state; mount -o remount,bind,ro data; memory masked 3m
       agent once --json || true'
     # As the last command, unshare would take the place of PID 1.
     true`,
  );
  const [outside, ...inside] = lines;
  const { [`${dir}/masked`]: masked, ...visible } = sizes(outside);
  expect(masked).toBe(2 * 2 ** 20);
  expect(sizes(inside.find(({ probe }) => probe === 'DISK_SPACE'))).toEqual(visible);
  expect(inside.find(({ probe }) => probe === 'NAMED').message).toContain('is not mounted');
});

test("with --host-root, mounts are those below the root, under the host's names", async () => {
  const { lines } = await inNamespace(
    () => ({ DISK_SPACE: true }),
    `memory host 1m; memory 'host/team share' 2m; memory elsewhere 3m; mkdir host/proc; mount -t proc proc host/proc
     agent once --json --host-root "$DIR/host"`,
  );
  expect(sizes(lines[0])).toEqual({ '/': 2 ** 20, '/team share': 2 * 2 ** 20 });
});

test('PROCESS_COUNT follows processes that fall asleep, die and are collected', async () => {
  const { lines } = await inNamespace(
    () => ({ PROCESS_COUNT: { every: '1s' } }),
    `(sleep 100 & echo $! >child; exec sleep 100) & parent=$!
     "$NODE" "$PROGRAM" run "\${FLAGS[@]}" >/dev/null 2>&1 & pid=$!
     latest() { grep -s probe_succeeded logs/probe-agent.log | tail -n 1 | grep -q "zombie $1"; }
     await latest 0; kill "$(cat child)"; await latest 1; kill $parent; await latest 0
     kill $pid; wait $pid; agent history PROCESS_COUNT --json`,
  );
  const zombies = lines.map(({ samples }) => samples.find(({ name }) => name === 'zombie').value);
  expect(zombies.join('')).toMatch(/^0+1+0+$/);
});

test('PROCESS_COUNT counts no thread, and finds processes after the pids have wrapped around', async () => {
  const { lines } = await inNamespace(
    () => ({ PROCESS_COUNT: { every: '1s' } }),
    `echo 5000 >/proc/sys/kernel/ns_last_pid
     "$NODE" "$PROGRAM" run "\${FLAGS[@]}" >/dev/null 2>&1 & pid=$!
     mkfifo never; exec {never}<>never
     # It starts no process while the agent counts, and gives up long before the agent would list /proc anyway.
     counts() {
       for _ in {1..10}; do
         read -rt 1 -u $never || true
         [[ $(tail -n 1 logs/probe-agent.log) != *"processes $1,"* ]] || { echo "{\\"found\\":$1}"; return; }
       done
     }
     await grep -qs probe_succeeded logs/probe-agent.log
     "$NODE" -e 'setInterval(() => {}, 1000)' & counts 3
     echo 100 >/proc/sys/kernel/ns_last_pid; sleep 100 & counts 4
     kill $pid`,
  );
  expect(lines).toEqual([{ found: 3 }, { found: 4 }]);
});

test('DISK_SPACE shows a mount and an unmount in its next run', async () => {
  const { dir, lines } = await inNamespace(
    () => ({ DISK_SPACE: { every: 'hour' } }),
    `"$NODE" "$PROGRAM" run "\${FLAGS[@]}" >/dev/null 2>&1 & pid=$!
     await grep -qs probe_succeeded logs/probe-agent.log
     measure() { agent trigger DISK_SPACE --force >/dev/null || true; agent status --json || true; }
     measure; memory new 1m; measure; umount new; measure
     kill $pid`,
  );
  expect(lines.map((result) => sizes(result)[`${dir}/new`])).toEqual([undefined, 2 ** 20, undefined]);
});

test('CLOCK_SYNC reads the kernel, and outlives a filter that kills for it', async () => {
  // A seccomp program for x86-64 and arm64: load the call's number, kill on adjtimex and clock_adjtime, allow the rest.
  const [prctl, adjtimex, clockAdjtime] = process.arch === 'x64' ? [157, 159, 305] : [167, 171, 266];
  const filter = `my $code = pack("(SCCL)*", 32,0,0,0, 21,2,0,${adjtimex}, 21,1,0,${clockAdjtime}, 6,0,0,0x7fff0000, 6,0,0,0x80000000);
    syscall(${prctl}, 22, 2, pack("Sx6P40", 5, $code)) == 0 or die $!; exec @ARGV`;
  const { lines } = await inNamespace(
    () => ({ CLOCK_SYNC: true }),
    `ulimit -c 0; PATH=/nowhere agent once --json || true
     perl -e '${filter}' env PATH=/nowhere "$NODE" "$PROGRAM" once --json "\${FLAGS[@]}" || true`,
  );
  expect(lines.map(({ outcome }) => outcome)).toEqual(['success', 'skipped']);
  expect(lines[0].samples[0].name).toBe('synchronized');
});
