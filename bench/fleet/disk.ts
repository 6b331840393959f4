import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fastify } from 'fastify';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import { openIntake } from '../../src/cortex/intake/intake.ts';
import { EmbeddedBackend } from '../../src/store/cortex/embedded/backend.ts';
import { callsTo } from '../../src/store/cortex/embedded/calls.ts';
import { EmbeddedStorage } from '../../src/store/cortex/embedded/storage.ts';
import { Replica } from '../../src/store/cortex/replica.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { databasePath } from '../../src/store/sqlite/files.ts';
import { MADE_UP_SERIES } from '../made-up-host.ts';
import { inParallel, SimulatedHost } from './simulated-host.ts';

const RETENTION = { ageMs: 90 * DAY, bytes: 2 ** 40 };
/** Small enough that blocks come out as they do in a cortex that is sent a minute at a time. */
const MINUTES_A_BATCH = 30;
const AT_ONCE = 32;
const COPY_BLOCKS = `
  INSERT INTO blocks (probe, first_time, last_time, first_seq, last_seq, count, json_length, outline, samples, details)
  SELECT copy.id, first_time, last_time, first_seq, last_seq, count, json_length, outline, samples, details
  FROM probes AS original JOIN probes AS copy USING (name) JOIN blocks ON probe = original.id
  WHERE original.host = ? AND copy.host = ? ORDER BY blocks.id`;

/**
 * Bytes on disk for each sample of one day of `size` hosts, with every file of the state folder counted.
 * The first `sending` hosts send their whole day. Each further one joins, sends its last minute, and is given a copy
 * of the blocks of one of them. The intake runs in this process, so that compaction keeps pace with a day of a few seconds.
 */
export async function bytesPerSample(sending: number, size: number): Promise<number> {
  const state = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const settings = { joinTokenFile: join(state, 'join.token'), maxSeriesPerHost: 10_000 };
  writeFileSync(settings.joinTokenFile, 'the join token of a benchmark');
  const backend = new EmbeddedBackend(state, ({ message }) => console.error(message));
  const { store } = backend;
  const replica = new Replica(
    new EmbeddedStorage(
      () => callsTo(backend),
      () => {},
    ),
  );
  const db = new Database(databasePath(state), { timeout: MINUTE });
  const { plugin } = openIntake({
    replica,
    log: { write: () => {} },
    settings: () => settings,
  });
  const app = fastify({ forceCloseConnections: true }).register(plugin);
  const target = { ...settings, url: await app.listen({ host: '127.0.0.1', port: 0 }) };
  const start = Math.floor(Date.now() / MINUTE) * MINUTE - 3 * DAY;
  const hosts: SimulatedHost[] = [];
  const growTo = async (count: number, from: number): Promise<SimulatedHost[]> => {
    const before = hosts.length;
    while (hosts.length < count) hosts.push(new SimulatedHost(`host${hosts.length}`, target, from));
    await inParallel(hosts.slice(before), AT_ONCE, (host) => host.join());
    return hosts.slice(before);
  };
  const compact = (now: number): void => {
    while (store.maintain(RETENTION, now));
  };
  try {
    await growTo(sending, start);
    for (let time = start; time < start + DAY; time += MINUTES_A_BATCH * MINUTE) {
      await inParallel(hosts, AT_ONCE, (host) => host.send(MINUTES_A_BATCH));
      compact(time);
    }
    compact(start + 2 * DAY);
    const added = await growTo(size, start + DAY - MINUTE);
    await inParallel(added, AT_ONCE, (host) => host.send(1));
    for (const [index, { name }] of added.entries()) db.run(COPY_BLOCKS, `host${index % sending}`, name);
    compact(start + 3 * DAY);
    db.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    const files = readdirSync(state, { recursive: true, encoding: 'utf8' });
    const bytes = files.reduce((sum, file) => sum + 512 * statSync(join(state, file)).blocks, 0);
    return bytes / (size * MADE_UP_SERIES * (DAY / MINUTE));
  } finally {
    for (const host of hosts) host.leave();
    await app.close();
    db.close();
    backend.close();
    rmSync(state, { recursive: true, force: true });
  }
}
