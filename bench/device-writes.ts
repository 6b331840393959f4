// What a program's shipped kit writes to its device in a day. The day is played in compressed time, so that it has
// all that is rare: compaction, retention, merges of the write-ahead log, midnight and the rotation of the log.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DAY, HOUR, MINUTE, SECOND } from '../src/base/text/quantity.ts';
import { Database } from '../src/store/sqlite/database.ts';
import { Disk } from './disk.ts';
import { SteppedDaemon } from './stepped-daemon.ts';

const RUNS_A_MINUTE = 8;
/** From ten in the evening: past a midnight, and long enough for the first results to be packed into blocks. */
const WARM_UP_MINUTES = 140;
/** The shipped kit's `retention.age` and `log.keep`. */
const KEPT_MS = 30 * DAY;
const KEPT_LOGS = 14;

/** In bytes, scaled from so many hours to a day. */
export async function bytesADay(program: string, hours: number): Promise<number> {
  const disk = new Disk();
  // Apart, as /var/lib and /var/log are, so that their files' inodes are in different blocks.
  const [state, logs] = [join(disk.root, 'state'), join(disk.root, 'logs')];
  const flags = ['--config', join(dirname(program), '../etc'), '--state', state];
  mkdirSync(logs, { recursive: true });
  for (let old = 1; old <= KEPT_LOGS; old++) writeFileSync(join(logs, `probe-agent.2020-01-01.${old}.log`), 'old\n');
  const start = Math.ceil(Date.now() / DAY) * DAY + 22 * HOUR + 10 * SECOND;
  const daemon = new SteppedDaemon([program, 'run', ...flags, '--logs', logs, '--log-format', 'json'], start);
  try {
    // The daily inventory is the ninth.
    await daemon.waitUntil(() => daemon.count('probe_succeeded') > RUNS_A_MINUTE);
    await play(daemon, disk, WARM_UP_MINUTES);
    withStore(state, repeatBlocks);
    const before = settle(disk, state);
    await play(daemon, disk, hours * 60);
    const written = settle(disk, state) - before;
    checkWork(daemon, (day) => daemon.command([program, 'checkpoints', '--json', '--date', day, ...flags]));
    return (written * 24) / hours;
  } finally {
    await daemon.stop();
    disk.remove();
  }
}

/** The kit's probes run at the start of each minute. The kernel's timers follow, with their default delays. */
async function play(daemon: SteppedDaemon, disk: Disk, minutes: number): Promise<void> {
  const first = Math.ceil(daemon.now / MINUTE) * MINUTE;
  for (let time = first; time < first + minutes * MINUTE; time += MINUTE) {
    const expected = daemon.count('probe_succeeded') + RUNS_A_MINUTE;
    await daemon.skipTo(time);
    await daemon.waitUntil(() => daemon.count('probe_succeeded') >= expected);
    await daemon.skipTo(time + 5 * SECOND);
    disk.awaitWrites(join(disk.root, 'logs/probe-agent.log'));
    disk.commitJournal();
    await daemon.skipTo(time + 30 * SECOND);
    disk.commitJournal();
    disk.flush();
  }
}

/** Gives the store a full history, so that retention deletes as much as is added. The copies' contents are not moved. */
function repeatBlocks(db: Database): void {
  const last = db.number('SELECT max(id) FROM blocks');
  if (last === 0) throw new Error('the agent packed no block');
  const span = db.number('SELECT max(last_time) - min(first_time) FROM blocks') + MINUTE;
  const rest = 'first_seq, last_seq, count, json_length, outline, samples, details';
  const copy = `INSERT INTO blocks (probe, first_time, last_time, ${rest})
    SELECT probe, first_time - ?1, last_time - ?1, ${rest} FROM blocks WHERE id <= ?2`;
  db.transaction(() => {
    for (let back = Math.floor(KEPT_MS / span); back > 0; back--) db.run(copy, back * span, last);
  });
}

/** Merges the write-ahead log, so that no write is put off until after the count. Gives the bytes written so far. */
function settle(disk: Disk, state: string): number {
  withStore(state, (db) => db.exec('PRAGMA wal_checkpoint(RESTART)'));
  disk.flush();
  return disk.written;
}

function withStore(state: string, work: (db: Database) => void): void {
  const db = new Database(join(state, 'store.db'), { timeout: 10 * SECOND });
  try {
    work(db);
  } finally {
    db.close();
  }
}

function checkWork(daemon: SteppedDaemon, checkpoints: (day: string) => string): void {
  const days = [2, 1, 0].map((back) => new Date(daemon.now - back * DAY).toISOString().slice(0, 10));
  const counts = [
    ...days
      .map(checkpoints)
      .join('')
      .matchAll(/"count":(\d+)/g),
  ];
  const stored = counts.reduce((sum, [, count]) => sum + Number(count), 0);
  const troubles = [...daemon.events.keys()].filter((event) => /fail|damaged|skipped|error|stepped/.test(event));
  if (stored !== daemon.count('probe_succeeded') || troubles.length > 0) {
    throw new Error(`the agent stored ${stored} successes, and logged ${[...daemon.events].join(' ')}`);
  }
}
