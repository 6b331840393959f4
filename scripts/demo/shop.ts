// An invented shop. Each reading is a function of host and time, so the made-up past runs on into the present.

import { DAY, HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import type { Probe } from '../../src/model/config.ts';
import { type Result, type Sample, severity } from '../../src/model/result.ts';
import { reportChanges } from '../../src/probes/runner/report-changes.ts';
import { newRunId } from '../../src/probes/runner/run-id.ts';
import { summarise } from '../../src/probes/runner/summary.ts';
import { applyThresholds } from '../../src/probes/runner/thresholds.ts';
import type { Identity } from '../../src/system/host/identity.ts';

export const HOSTS: string[] = ['db-1', 'db-2', 'mail-1', 'web-1', 'web-2', 'web-3'];

const GIB = 2 ** 30;
const STEP_MS = 5 * MINUTE;
const PAST_DAYS = 4;
const CHECKPOINT_DAYS = 30;
const START = Date.now();

type Mount = [path: string, percentNow: number, percentPerDay: number, gibibytes: number];
const MORE_MOUNTS: Record<string, Mount[]> = {
  'db-1': [['/var/lib/postgresql', 91.5, 9, 800]],
  'db-2': [['/var/lib/postgresql', 63, 1.8, 800]],
  'mail-1': [['/var/spool', 48, 0.6, 200]],
  'web-2': [['/var/log', 86, 3.5, 40]],
};

/** From -1 to 1, and the same whenever it is asked. */
function noise(host: string, time: number, lengthMs: number): number {
  const at = (step: number): number => Math.sin(Math.sin(step * 12.9898 + HOSTS.indexOf(host) * 78.233) * 43758.5453);
  const [step, share] = [Math.floor(time / lengthMs), (time % lengthMs) / lengthMs];
  return at(step) * (1 - share) + at(step + 1) * share;
}

/** From 0 to about 1, and highest in the afternoon. */
function trafficLevel(host: string, time: number): number {
  const daily = 0.5 - 0.32 * Math.cos((2 * Math.PI * (time - 3 * HOUR)) / DAY);
  return daily + 0.1 * noise(host, time, 50 * MINUTE) + 0.05 * noise(host, time, STEP_MS);
}

function disk(host: string, time: number, [mount, now, perDay, size]: Mount): Sample[] {
  const used = Math.min(100, now + (perDay * (time - START)) / DAY + 0.12 * noise(host, time, HOUR));
  const samples = [
    { name: 'used_percent', value: used, unit: '%' },
    { name: 'available_bytes', value: Math.round(size * GIB * (1 - used / 100)), unit: 'B' },
    ...(perDay > 0 ? [{ name: 'hours_until_full', value: (24 * (100 - used)) / perDay, unit: 'h' }] : []),
  ];
  return samples.map((sample) => ({ ...sample, labels: { mount } }));
}

/** By probe. */
export function readings(host: string, time: number): [probe: string, samples: Sample[]][] {
  const rank = HOSTS.indexOf(host);
  const busy = trafficLevel(host, time);
  const mounts: Mount[] = [['/', 28 + 4 * rank, 0, 60], ...(MORE_MOUNTS[host] ?? [])];
  const leak = host === 'web-3' ? Math.min(33, 28 + (5 * (time - START)) / DAY) : 0;
  const all: Record<string, Sample[]> = {
    CPU: [
      { name: 'busy_percent', value: (85 - 8 * rank) * busy, unit: '%' },
      { name: 'iowait_percent', value: (7 - rank) * busy ** 2, unit: '%' },
    ],
    MEMORY: [{ name: 'used_percent', value: 62 + 5 * busy + leak - (leak ? 0 : 5 * rank), unit: '%' }],
    DISK_SPACE: mounts.flatMap((mount) => disk(host, time, mount)),
    ...(host.startsWith('web') && { SHOP: [{ name: 'response_seconds', value: 0.08 + 0.3 * busy ** 3, unit: 's' }] }),
    ...(host.startsWith('mail') && { MAIL_QUEUE: [{ name: 'messages', value: Math.round(140 * busy ** 2) }] }),
  };
  const rounded = (sample: Sample): Sample => ({ ...sample, value: Math.round(sample.value * 1000) / 1000 });
  return Object.entries(all).map(([probe, samples]) => [probe, samples.map(rounded)]);
}

function success(host: string, probe: string, time: number, samples: Sample[], config?: Probe): Result {
  const [worst] = (config ? applyThresholds(config, samples) : []).sort(
    (a, b) => severity(b.status) - severity(a.status),
  );
  const message = `${worst ? worst.message : summarise(samples)} (made up)`.trim();
  const run = { time: new Date(time).toISOString(), host, probe, run_id: newRunId(time), attempts: 1, duration_ms: 12 };
  return { ...run, outcome: 'success', status: worst?.status ?? 'ok', message, samples };
}

/** Each host got its present kernel on another day. */
function inventory(host: string, time: number, age: number, now: Identity): Result {
  const upgradeAge = 2 + 3 * HOSTS.indexOf(host);
  const before = { ...now, kernel: { ...now.kernel, release: now.kernel.release?.replace(/-\d+-/, '-25-') } };
  const report = age > upgradeAge ? before : now;
  const changes = age === upgradeAge ? reportChanges(before, now) : undefined;
  return { ...success(host, 'INVENTORY', time, []), report, changes };
}

export function* past(host: string, probes: Probe[], identity: Identity): Generator<Result> {
  const midnight = START - (START % DAY);
  for (let age = CHECKPOINT_DAYS; age > 0; age--) {
    const time = midnight - age * DAY + MINUTE;
    yield inventory(host, time, age, identity);
    const isMissed = noise(host, time, DAY) > 0.998 || (host === 'db-2' && age < 3);
    if (!isMissed)
      yield success(host, 'BACKUP', time, [{ name: 'size_bytes', value: (42 - age / 9) * GIB, unit: 'B' }]);
  }
  for (let time = START - (START % STEP_MS) - PAST_DAYS * DAY; time < START; time += STEP_MS) {
    for (const [probe, samples] of readings(host, time))
      yield success(
        host,
        probe,
        time,
        samples,
        probes.find(({ name }) => name === probe),
      );
  }
}
