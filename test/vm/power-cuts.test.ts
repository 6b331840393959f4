import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Database } from '../../src/store/sqlite/database.ts';
import { jsonLines, probeAgent } from '../support/cli.ts';
import { output } from '../support/installed.ts';
import { type BootOptions, type Disk, makeDisk, type VirtualMachine, virtioDrive } from './support/virtual-machine.ts';

const CUTS = Number(process.env.CUTS ?? 20);
/** `COLD=1` boots after every cut. Otherwise most starts resume a saved machine, which takes a fraction of the time. */
const IS_COLD = Boolean(process.env.COLD);
const DAILY = ['DAILY_1', 'DAILY_2', 'DAILY_3'];
const JOBS = ['SHORT_JOB', 'LONG_JOB'];
const ONCE_A_DAY = [...DAILY, 'FAILING', ...JOBS];

/** The jobs' time comes after the probes' results, so that no flush of those can hide a missing flush of a job's start. */
const YAML = `
timezone: UTC
watch: false
defaults: { retries: 0, evidence: false }
probes:
  FREQUENT: { type: LOAD, every: 1s }
  DAILY_1: { every: day, run: /work 0 }
  DAILY_2: { every: day, run: /work 1 }
  DAILY_3: { every: day, run: /work 2 }
  FAILING: { every: day, run: /work 0 1 }
jobs:
  SHORT_JOB: { at: "12:00:05", run: /work 1 }
  LONG_JOB: { at: "12:00:08", run: /work 3600 }
`;

/** Each run reports its own start, so a repeat shows whatever the agent logs. */
const WORK = `#!/bin/sh
echo "{\\"event\\":\\"work_started\\",\\"probe\\":\\"$PROBE_NAME\\",\\"run_id\\":\\"$PROBE_RUN_ID\\"}" >/dev/ttyS0
sleep "$1"
exit "\${2:-0}"
`;

/**
 * In place of systemd. The agent is held just before it opens its store, and the state disk is mounted only then.
 * So a machine that is saved at that point has nothing of that disk in its memory, like one that has just booted.
 */
const INIT = `#!/bin/bash
export PATH=/usr/sbin:/usr/bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t tmpfs run /run
hostname vm1
mkfifo /run/held /run/released
NODE_OPTIONS=--require=/hold.cjs probe-agent run --log-format json --config /etc/probe-agent --state /srv/state --logs /run/logs &
read -r </run/held
until read -rt 1 time stop_after; do echo waiting-for-disk; done
date --set "$time"
mount -t ext4 /dev/vdb /srv/state
echo >/run/released
[ -z "$stop_after" ] || { sleep "$stop_after"; kill $!; }
wait
umount /srv/state
busybox reboot -nf
`;

/** The first thing that the store reads is its file of last successes. */
const HOLD = `const fs = require('node:fs');
const { readFileSync } = fs;
let wasHeld = false;
fs.readFileSync = (path, ...rest) => {
  if (!wasHeld && String(path).endsWith('/last-success.json')) {
    wasHeld = true;
    fs.writeFileSync('/run/held', '\\n');
    readFileSync('/run/released');
  }
  return readFileSync(path, ...rest);
};
require('node:module').syncBuiltinESMExports();
`;

interface Entry {
  event: string;
  time: string;
  probe: string;
  run_id: string;
  outcome?: string;
  status?: string;
}

interface Boot {
  day: string;
  /** What the cut waited for. A boot without it ended with a clean shutdown. */
  cutAt?: string;
  entries: Entry[];
}

let disk: Disk;
let machine: VirtualMachine | undefined;
let state: string;
const boots: Boot[] = [];
const stored: Record<string, Entry[]> = {};

const parse = (line: string): Entry | undefined => (line.startsWith('{"') ? JSON.parse(line) : undefined);
const isResult = (entry: Entry) => entry.outcome !== undefined && entry.event.startsWith('probe_');
const ask = async (...args: string[]) => {
  const { stdout, stderr } = await probeAgent([
    ...args,
    '--json',
    '--state',
    state,
    '--config',
    kit(),
    '--host',
    'vm1',
  ]);
  expect(stderr).toBe('');
  return jsonLines(stdout);
};
const kit = () => join(disk.folder, 'files/etc/probe-agent');

/** What the console showed of one probe, in order, each with its day and its boot. */
function seen(probe: string) {
  return boots.flatMap(({ day, entries }, boot) =>
    entries.filter((entry) => entry.probe === probe).map((entry) => ({ ...entry, day, boot })),
  );
}

function afterSeconds(seconds: number): [string, (entry: Entry) => boolean] {
  let count = 0;
  return [
    `${seconds} frequent results`,
    (entry) => entry.probe === 'FREQUENT' && isResult(entry) && ++count >= seconds,
  ];
}

async function startUntilHeld(options: Partial<BootOptions>) {
  const devices = ['-drive', virtioDrive(join(disk.folder, 'state.img'))];
  const started = disk.boot({ kernel: 'program=/cut-init', devices, ...options });
  machine = started;
  await started.waitFor((line) => line === 'waiting-for-disk');
  return started;
}

/** Runs the agent from this time, until the cut or for eight seconds. */
async function boot(time: Date, [cutAt, isMoment]: [string?, ((entry: Entry) => boolean)?], isCold = IS_COLD) {
  const machine = await startUntilHeld({
    discardWrites: true,
    resume: isCold ? undefined : join(disk.folder, 'saved'),
  });
  machine.type(`${time.toISOString()} ${isMoment ? '' : 8}`);
  if (isMoment === undefined) await machine.ended;
  else {
    await machine.waitFor((line) => [parse(line)].some((entry) => entry && isMoment(entry)));
    await machine.cutPower();
  }
  const entries = machine.lines.flatMap((line) => parse(line) ?? []);
  expect(entries, machine.lines.join('\n')).toContainEqual(expect.objectContaining({ event: 'agent_started' }));
  boots.push({ day: time.toISOString().slice(0, 10), cutAt, entries });
}

beforeAll(async () => {
  disk = await makeDisk({ 'etc/probe-agent/default.yaml': YAML, work: WORK, 'cut-init': INIT, 'hold.cjs': HOLD });
  await output('mke2fs', [
    '-q',
    '-t',
    'ext4',
    '-b',
    '4096',
    '-E',
    'lazy_itable_init=0',
    join(disk.folder, 'state.img'),
    '64M',
  ]);
  if (!IS_COLD) await (await startUntilHeld({})).save(join(disk.folder, 'saved'));
  const at = (day: number, minute: number) => new Date(Date.UTC(2026, 2, 1 + day, 12, minute));
  const atEvent = (probe: string, event: string): [string, (entry: Entry) => boolean] => [
    `${event} of ${probe}`,
    (entry) => entry.probe === probe && entry.event === event,
  ];
  const firstCuts = [
    atEvent('LONG_JOB', 'work_started'),
    atEvent('DAILY_1', 'probe_succeeded'),
    atEvent('SHORT_JOB', 'probe_succeeded'),
    atEvent('DAILY_3', 'work_started'),
    atEvent('SHORT_JOB', 'work_started'),
    atEvent('DAILY_3', 'probe_succeeded'),
  ];
  const waits = fc.sample(fc.noBias(fc.integer({ min: 1, max: 50 })), CUTS);

  await boot(at(0, 10), []);
  // Each day has two cuts: one at a chosen event, and one at a random moment of the boot that follows it.
  for (let cut = 0; cut < CUTS; cut++) {
    const day = 1 + Math.floor(cut / 2);
    if (cut % 2 === 0) await boot(at(day, 0), firstCuts[(cut / 2) % firstCuts.length]);
    else await boot(at(day, 10), afterSeconds(waits[cut]));
  }
  await boot(at(Math.ceil(CUTS / 2), 20), [], true);

  state = join(disk.folder, 'state');
  mkdirSync(state);
  await output('debugfs', ['-R', `rdump / ${state}`, join(disk.folder, 'state.img')]);
  for (const probe of ['FREQUENT', ...ONCE_A_DAY]) stored[probe] = await ask('history', probe, '--since', '2026-03-01');
});

afterAll(async () => {
  await machine?.cutPower();
  disk?.remove();
});

test('the store opens whole after every cut', () => {
  const troubles = boots.flatMap(({ entries }) => entries.filter(({ event }) => /^store_|^agent_error/.test(event)));
  expect(troubles).toEqual([]);
  const db = new Database(join(state, 'store.db'), { readOnly: true, timeout: 0 });
  expect(db.peek('SELECT peek(integrity_check) FROM pragma_integrity_check')).toEqual(['ok']);
  db.close();
});

test.each(ONCE_A_DAY)('each result of %s that was logged is stored, once', (probe) => {
  const logged = seen(probe).filter(isResult);
  expect(logged.length).toBeGreaterThan(0);
  for (const { run_id, outcome } of logged) {
    expect(stored[probe].filter((result) => result.run_id === run_id)).toMatchObject([{ outcome }]);
  }
});

test.each(DAILY)('%s does not start again on the day of a logged success', (probe) => {
  const entries = seen(probe);
  const repeats = entries.flatMap(({ event, day }, index) =>
    event === 'probe_succeeded'
      ? entries.slice(index).filter((later) => later.event === 'work_started' && later.day === day)
      : [],
  );
  expect(repeats).toEqual([]);
});

test('a day is done exactly when a run that the guest started on it has succeeded', async () => {
  for (const day of new Set(boots.slice(1).map(({ day }) => day))) {
    const succeeded = ONCE_A_DAY.filter((probe) => {
      const starts = seen(probe).filter((entry) => entry.event === 'work_started' && entry.day === day);
      const ids = starts.map(({ run_id }) => run_id);
      return stored[probe].some(({ run_id, outcome }) => outcome === 'success' && ids.includes(run_id));
    });
    const done = (await ask('checkpoints', '--date', day)).filter(
      ({ probe, state }) => state === 'done' && probe !== 'FREQUENT',
    );
    expect(done.map(({ probe }) => probe).sort(), day).toEqual(succeeded.sort());
    expect(succeeded.filter((probe) => ['FAILING', 'LONG_JOB'].includes(probe))).toEqual([]);
  }
});

test.each(JOBS)('%s starts at most once a day, and a run that was cut off is interrupted', (probe) => {
  const starts = seen(probe).filter(({ event }) => event === 'work_started');
  const days = starts.map(({ day }) => day);
  expect(days).toEqual([...new Set(days)]);
  const outcomes = starts.map(({ run_id }) => stored[probe].filter((result) => result.run_id === run_id));
  for (const results of outcomes) {
    const [outcome, status] = results[0]?.outcome === 'success' ? ['success', 'ok'] : ['interrupted', 'crit'];
    expect(results).toMatchObject([{ outcome, status }]);
  }
  expect(outcomes.flat().map(({ outcome }) => outcome)).toContain('interrupted');
});

test('a cut loses only the newest frequent results, and at most 40 seconds of them', () => {
  const kept = new Set(stored.FREQUENT.map(({ run_id }) => run_id));
  expect(kept.size).toBe(stored.FREQUENT.length);
  const losses = boots.map(({ cutAt, entries }) => {
    const logged = entries.filter((entry) => entry.probe === 'FREQUENT' && isResult(entry));
    const lost = logged.filter(({ run_id }) => !kept.has(run_id));
    expect(lost).toEqual(logged.slice(logged.length - lost.length));
    return { cutAt: cutAt ?? 'no cut', logged: logged.length, lostSeconds: lost.length };
  });
  console.table(losses);
  for (const { cutAt, lostSeconds } of losses) expect(lostSeconds).toBeLessThanOrEqual(cutAt === 'no cut' ? 0 : 40);
  // Otherwise killing qemu would not have emptied the guest's cache, and these tests would show nothing.
  expect(losses.some(({ lostSeconds }) => lostSeconds > 0)).toBe(true);
});
