import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fastify } from 'fastify';
import { openIntake } from '../../src/cortex/intake/intake.ts';
import { Store } from '../../src/store/store.ts';
import { DAY, MINUTE } from '../../src/text/quantity.ts';
import { MADE_UP_SERIES } from '../made-up-host.ts';
import { inParallel, SimulatedHost } from './simulated-host.ts';

const RETENTION = { ageMs: 90 * DAY, bytes: 2 ** 40 };
/** Small enough that blocks come out as they do in a cortex that is sent a minute at a time. */
const MINUTES_A_BATCH = 30;

/**
 * Bytes on disk for each sample of one day, with every file of the state folder counted. The intake runs in this
 * process, so that compaction can keep pace with a day that passes in seconds.
 */
export async function bytesPerSample(hostCount: number): Promise<number> {
  const state = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const settings = { joinTokenFile: join(state, 'join.token'), maxSeriesPerHost: 10_000 };
  writeFileSync(settings.joinTokenFile, 'the join token of a benchmark');
  const store = Store.open(state, ({ message }) => console.error(message));
  const { plugin } = openIntake({ stateDir: state, store, log: { write: () => {} }, settings: () => settings });
  const app = fastify({ forceCloseConnections: true }).register(plugin);
  const target = { ...settings, url: await app.listen({ host: '127.0.0.1' }) };
  const start = Date.now() - 2 * DAY;
  const hosts = Array.from({ length: hostCount }, (_, index) => new SimulatedHost(`host${index}`, target, start));
  const compact = (now: number): void => {
    while (store.maintain(RETENTION, now));
  };
  try {
    await inParallel(hosts, 8, (host) => host.join());
    for (let time = start; time < start + DAY; time += MINUTES_A_BATCH * MINUTE) {
      await inParallel(hosts, 8, (host) => host.send(MINUTES_A_BATCH));
      compact(time);
    }
    compact(start + 2 * DAY);
    store.close();
    const files = readdirSync(state, { recursive: true, encoding: 'utf8' });
    const bytes = files.reduce((sum, file) => sum + 512 * statSync(join(state, file)).blocks, 0);
    return bytes / (hostCount * MADE_UP_SERIES * (DAY / MINUTE));
  } finally {
    for (const host of hosts) host.leave();
    await app.close();
    store.close();
    rmSync(state, { recursive: true, force: true });
  }
}
