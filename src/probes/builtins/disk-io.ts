import { picker } from '../../base/text/wildcard.ts';
import { failed } from '../../model/attempt.ts';
import type { Labels, Sample } from '../../model/result.ts';
import { NotAvailableError } from '../../system/host/host.ts';
import { readDiskCounters } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { Baseline } from './rates.ts';
import { fromHost, measured, rounded, samplesOf } from './reading.ts';

const labels = ['device'];
const samples = {
  read_bytes_per_second: { unit: 'B/s', labels, help: 'Data read.' },
  write_bytes_per_second: { unit: 'B/s', labels, help: 'Data written.' },
  busy_percent: {
    unit: '%',
    labels,
    help: 'Time with a request in flight. A device that works in parallel can do more even at 100.',
  },
};

const NOISE = /^(loop|z?ram|fd|sr|mtdblock)\d|^([shv]d|xvd|dasd)[a-z]+\d+$|\d(p\d+|boot\d|rpmb)$|^nvme\d+c\d/;
const COLUMN = { sectorsRead: 2, sectorsWritten: 6, busyMs: 9 };
/** Whatever the device's own sector size. */
const SECTOR = 512;

export const diskIo: Builtin = defineBuiltin({
  name: 'DISK_IO',
  summary: 'Throughput and busy time of each disk.',
  samples,
  rates: true,
  options: ({ z, list, text }) =>
    z.strictObject({
      devices: list(text)
        .optional()
        .describe(
          'Devices by name or pattern, such as `sda1` or `nvme*`. The default leaves out partitions, loop, RAM and optical devices, and those that were never used.',
        ),
      exclude: list(text).optional().describe('Devices to leave out, by name or pattern.'),
    }),
  create: ({ host, options }) => {
    const bare = (names?: string[]): string[] | undefined => names?.map((name) => name.replace(/^\/dev\//, ''));
    const wanted = picker(bare(options.devices), bare(options.exclude), NOISE);
    const baseline = new Baseline();
    return fromHost(() => {
      const counters = readDiskCounters(host, wanted);
      if (counters.size === 0) {
        const message = `${host.path('proc/diskstats')} lists no matching disk`;
        if (options.devices) return failed({ kind: 'bad_output', message });
        throw new NotAvailableError(message);
      }
      const found: Sample[] = [];
      const unmeasured: Labels[] = [];
      for (const [device, rate] of baseline.advance(counters, host.kernel.now())) {
        if (options.devices === undefined && !counters.get(device)?.some(Boolean)) continue;
        const values = {
          read_bytes_per_second: rounded(rate(COLUMN.sectorsRead) * SECTOR),
          write_bytes_per_second: rounded(rate(COLUMN.sectorsWritten) * SECTOR),
          busy_percent: rounded(Math.min(100, rate(COLUMN.busyMs) / 10)),
        };
        samplesOf(samples, values, { device }, found);
        if (Object.values(values).some(Number.isNaN)) unmeasured.push({ device });
      }
      return measured(found, unmeasured);
    });
  },
});
