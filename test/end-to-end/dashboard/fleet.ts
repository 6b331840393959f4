import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll } from 'vitest';
import { Site } from '../../../scripts/demo/site.ts';
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import type { Result } from '../../../src/model/result.ts';
import { newRunId } from '../../../src/probes/runner/run-id.ts';
import { PROGRAM } from '../../support/cli.ts';
import { writeFiles } from '../../support/files.ts';

/** Gives lines to add to cortex.yaml. It is called once, before the cortex starts. `newSite` replaces the single cortex. */
export type MoreSettings = (() => string | Promise<string>) & { newSite?: () => Site };

export const HOSTILE = '<img src=x onerror=alert(1)></pre><script>alert(2)</script>';

const library = (body: string) => `#!/bin/bash\n. "$PROBE_LIB"\n${body}\n`;

const KIT = {
  'groups/web.yaml': 'hosts: ["web*"]\n',
  'groups/db.yaml': 'hosts: ["db*"]\n',
  'hosts/web1.yaml': 'probes:\n  TICK: { run: date +%s, every: 1s }\n  WORDS: { run: echo all is well }\n',
  'hosts/web2.yaml': 'probes:\n  ODD: { run: [./odd] }\n',
  'hosts/db1.yaml': `probes:
  EXPORT: { run: [./export], every: day, retries: 1, retry_delay: 10ms }
  TICK: { run: date +%s, every: 2s }
`,
  disk: library(`if [[ $PROBE_HOST == db1 ]]; then
  sample used_percent 92 % mount=/var
  sample hours_until_full 8.2 h mount=/var
else
  sample used_percent 20 % mount=/var
fi
sample used_percent 30 % mount=/`),
  odd: library(`sample depth 7 'queue=${HOSTILE}'\nstatus warn '${HOSTILE}'`),
  export: library(`upload() {
  echo '${HOSTILE}' >&2
  ls /no/such/folder
}
count() { local rows=$(false); }
step prepare count
step upload upload`),
};

const DEFAULTS = `timezone: UTC
probes:
  DISK: { run: [./disk], warn: used_percent >= 80, crit: used_percent >= 90 }
  BACKUP: { run: echo 1, every: day }
  INVENTORY: true
`;

/** Six hours in which db1's /var grew by a point an hour, and backups on the last four days, of which one failed. */
function* past(host: string): Generator<Result> {
  const now = Date.now();
  const result = (probe: string, time: number, samples: Result['samples']): Result => ({
    ...{ time: new Date(time).toISOString(), host, probe, run_id: newRunId(time), attempts: 1, duration_ms: 1 },
    ...{ outcome: 'success', status: 'ok', message: 'earlier', samples },
  });
  const failed = { outcome: 'failure', status: 'unknown' } as const;
  for (const age of [4, 3, 2, 1]) yield { ...result('BACKUP', now - age * DAY, []), ...(age === 3 && failed) };
  for (let age = 6 * HOUR; age > 0; age -= MINUTE) {
    const value = host === 'db1' ? 92 - age / HOUR : 20;
    yield result('DISK', now - age, [
      { name: 'used_percent', value, unit: '%', labels: { mount: '/var' } },
      { name: 'used_percent', value: 30, unit: '%', labels: { mount: '/' } },
    ]);
  }
}

export function setSystem(site: Site, host: string, name: string) {
  site.write({
    [`roots/${host}/etc/os-release`]: `PRETTY_NAME="${name}"\n`,
    [`roots/${host}/proc/meminfo`]: 'MemTotal: 8388608 kB\nMemFree: 1 kB\nMemAvailable: 1 kB\n',
  });
}

export function writeKit(site: Site, kit: string) {
  writeFiles(`${site.dir}/${kit}`, { ...KIT, 'default.yaml': DEFAULTS + site.outputs });
}

export async function join(site: Site, host: string, kit = 'kit') {
  setSystem(site, host, host === 'web2' ? HOSTILE : 'Debian 12');
  site.remember(host, past(host));
  await site.startAgent(host, kit, '--host-root', `${site.dir}/roots/${host}`);
}

/** One cortex for a file. */
export function sharedCortex(settings: MoreSettings) {
  const shared = { site: undefined as unknown as Site, yaml: '' };
  beforeAll(async () => {
    shared.site = settings.newSite?.() ?? new Site(PROGRAM);
    shared.yaml = await settings();
    await shared.site.startCortex(shared.yaml);
  });
  afterAll(() => shared.site?.close());
  return shared;
}

/** As `sharedCortex`, with the agents web1, web2 and db1. db1's kit has one file more than the others'. */
export function sharedFleet(settings: MoreSettings) {
  const shared = sharedCortex(settings);
  beforeAll(async () => {
    for (const kit of ['kit', 'other-kit']) writeKit(shared.site, kit);
    // Files that are written within one tick of the kernel's clock get the same time.
    await sleep(50);
    shared.site.write({ 'other-kit/data/note': 'newer' });
    await Promise.all([join(shared.site, 'web1'), join(shared.site, 'web2'), join(shared.site, 'db1', 'other-kit')]);
  });
  return shared;
}
