import { posix } from 'node:path';
import { errorCode } from '../../base/errors.ts';
import { anyOf, hasWildcard } from '../../base/text/wildcard.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { Finding, Labels, Sample } from '../../model/result.ts';
import { blockBytes, FragmentSizes } from '../../system/host/block-size.ts';
import type { FileCallOutcome } from '../../system/host/blocking-calls.ts';
import { realFileSystems } from '../../system/host/file-systems.ts';
import type { FileCallValues } from '../../system/host/file-threads.ts';
import type { Host } from '../../system/host/host.ts';
import { type HostMount, watchMounts } from '../../system/host/mounts.ts';
import { DiskFullForecaster } from '../forecast/disk-full.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { hungAfterOption, hungTimeout, noResponseFinding } from './hung-mounts.ts';
import { fromHost, percent, samplesOf } from './reading.ts';

const labels = ['mount'];
const samples = {
  used_percent: { unit: '%', labels, help: 'As df counts it, but unrounded: 100 when only root can still write.' },
  available_bytes: { unit: 'B', labels, help: 'What users other than root can still write.' },
  used_bytes: { unit: 'B', labels, help: 'Space in use.' },
  size_bytes: { unit: 'B', labels, help: 'The size of the file system.' },
  inodes_used_percent: { unit: '%', labels, help: 'Inodes in use. Absent where their number is not fixed.' },
  hours_until_full: { unit: 'h', labels, help: 'When it will be full, by its history. Absent when it is not filling.' },
};

interface MountSelection {
  mounts: HostMount[];
  /** Mounts that the YAML names and the host does not have. */
  missing: string[];
}

type Usage = FileCallOutcome<FileCallValues['statfs']>;

/** The file system is there, and broken: a FUSE daemon that died, an export that is gone, a failed disk. */
const BROKEN = new Set(['ENOTCONN', 'ECONNABORTED', 'ESTALE', 'EIO', 'EHOSTDOWN', 'EHOSTUNREACH', 'ETIMEDOUT']);

export const diskSpace: Builtin = defineBuiltin({
  name: 'DISK_SPACE',
  summary: 'Space and inodes of each file system, as df counts them.',
  samples,
  options: (kinds) => {
    const points = kinds.list(kinds.z.string().regex(/^[/*]/, 'must be a mount point, such as /var')).optional();
    return kinds.z.strictObject({
      mounts: points.describe(
        'Mount points of any type, by name or pattern. A named one that is not mounted is `crit`. The default is each file system that can fill up, once.',
      ),
      exclude: points.describe('Mount points to leave out, by name or pattern, such as `/media/*`.'),
      hung_after: hungAfterOption(kinds),
    });
  },
  create: ({ host, options, agent }) => {
    const forecaster = new DiskFullForecaster(
      (mount, since) => agent.history({ name: 'used_percent', labels: { mount } }, since),
      () => performance.now(),
    );
    const listMounts = watchMounts(host);
    const fragmentSizes = new FragmentSizes();
    let listed: readonly HostMount[] | undefined;
    let selection: MountSelection;
    return fromHost((limits) => {
      const mounts = listMounts();
      if (mounts !== listed)
        selection = selectMounts(mounts, options.mounts?.map(normalizePoint), options.exclude?.map(normalizePoint));
      listed = mounts;
      const [chosen, hungAfterMs] = [selection, hungTimeout(options.hung_after, limits)];
      const finish = (usages: Usage[]): Attempt =>
        report(chosen, usages, hungAfterMs, options.mounts !== undefined, forecaster);
      if (!chosen.mounts.some((mount) => mount.mayHang))
        return finish(chosen.mounts.map((mount) => statfsNow(host, mount)));
      const statfs = async (mount: HostMount): Promise<Usage> => {
        if (!mount.mayHang) return statfsNow(host, mount);
        const usage = await host.kernel.calls.call('statfs', mount.path, hungAfterMs, limits.timeoutMs * 0.8);
        // The local file systems that never hang have only one block size.
        if (usage.kind !== 'ok' || usage.value.frsize !== undefined || !host.live) return usage;
        const frsize = await fragmentSizes.of(mount, usage.value.bsize, limits.timeoutMs * 0.15);
        return { kind: 'ok', value: { ...usage.value, frsize } };
      };
      return Promise.all(chosen.mounts.map(statfs)).then(finish);
    });
  },
});

function normalizePoint(point: string): string {
  return posix.normalize(point).replace(/(?<=.)\/$/, '');
}

function selectMounts(all: readonly HostMount[], named: string[] | undefined, exclude: string[] = []): MountSelection {
  const [isNamed, isExcluded] = [anyOf(named ?? []), anyOf(exclude)];
  // statfs on an idle automount point mounts it, so only those that are named exactly are measured.
  const mounted = all.filter(({ type }) => type !== 'autofs');
  const picked = named === undefined ? realFileSystems(mounted) : mounted.filter(({ point }) => isNamed(point));
  const points = new Set(all.map(({ point }) => point));
  const automounts = all.filter(({ type, point }) => type === 'autofs' && named?.includes(point));
  return {
    mounts: [...picked, ...automounts]
      .filter(({ point }) => !isExcluded(point))
      .sort((a, b) => (a.point < b.point ? -1 : 1)),
    missing: [...new Set(named)].filter((point) => !hasWildcard(point) && !points.has(point)),
  };
}

function statfsNow(host: Host, mount: HostMount): Usage {
  try {
    return { kind: 'ok', value: host.kernel.statfs(mount.path) };
  } catch (error) {
    return { kind: 'error', code: errorCode(error) ?? 'EIO' };
  }
}

function report(
  { mounts, missing }: MountSelection,
  usages: Usage[],
  hungAfterMs: number,
  named: boolean,
  forecaster: DiskFullForecaster,
): Attempt {
  const now = Date.now();
  const found: Sample[] = [];
  const findings = missing.map(
    (mount): Finding => ({ status: 'crit', message: `${mount} is not mounted`, labels: { mount } }),
  );
  const unmeasured: Labels[] = [];
  usages.forEach((usage, index) => {
    const mount = mounts[index]?.point ?? '';
    if (usage.kind === 'ok')
      addSamples(usage.value, mount, named, found, (used) => forecaster.hoursUntilFull(mount, now, used));
    else if (usage.kind !== 'error')
      findings.push({ ...noResponseFinding(usage.kind, mount, hungAfterMs), labels: { mount } });
    else if (named || BROKEN.has(usage.code)) {
      const status = BROKEN.has(usage.code) ? 'crit' : 'unknown';
      findings.push({ status, message: `${mount} cannot be read (${usage.code})`, labels: { mount } });
    } else unmeasured.push({ mount });
  });
  const reading = { samples: found, ...(unmeasured.length > 0 && { unmeasured }) };
  if (findings.length > 0) return { kind: 'read', reading: { ...reading, findings } };
  if (found.length > 0) return { kind: 'read', reading };
  const reason = 'no matching file system can be read';
  return named ? failed({ kind: 'bad_output', message: reason }) : { kind: 'skipped', reason };
}

function addSamples(
  usage: FileCallValues['statfs'],
  mount: string,
  named: boolean,
  into: Sample[],
  hoursLeft: (usedPercent: number) => number | undefined,
): void {
  const { blocks, bfree, bavail, files, ffree } = usage;
  const unit = blockBytes(usage);
  if (blocks === 0 && !named) return;
  const used = Math.max(0, blocks - bfree);
  // Some servers send a negative number once root has eaten into its reserve.
  const available = bavail >= 2 ** 63 ? 0 : bavail;
  const usedPercent = (100 * used) / (used + available);
  const values = {
    used_percent: usedPercent,
    available_bytes: available * unit,
    used_bytes: used * unit,
    size_bytes: blocks * unit,
    inodes_used_percent: ffree <= files ? percent(files - ffree, files) : undefined,
    hours_until_full: hoursLeft(usedPercent),
  };
  samplesOf(samples, values, { mount }, into);
}
