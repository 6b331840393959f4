import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BlockingCalls } from '../../../src/system/host/blocking-calls.ts';
import { Host } from '../../../src/system/host/host.ts';
import { scratch } from '../../support/scratch.ts';
import { fixtureHost, probe, values } from './fixture-host.ts';

const USAGE = { bsize: 4096, blocks: 1000, bfree: 700, bavail: 600, files: 300, ffree: 200 };

/** Each mount is `point type [device [subtree [parent]]]`. Ids count from 1, which is the parent unless one is given. */
const mountinfo = (mounts: string[]) => ({
  'proc/1/mountinfo': mounts
    .map((mount, index) => {
      const [point, type, device = `0:${index}`, subtree = '/', parent = index === 0 ? 0 : 1] = mount.split(' ');
      return `${index + 1} ${parent} ${device} ${subtree} ${point} ro,relatime shared:1 - ${type} source rw\n`;
    })
    .join(''),
});

/** A host whose statfs answers as `answer` says: with figures, an error code, or (undefined) not yet. */
function disks(mounts: string[], answer = (_point: string): object | string | undefined => USAGE) {
  const waiting = [];
  const pointOf = (path: string) => path.slice(fixture.root.length);
  const thread = {
    close() {},
    call(_, path, done) {
      const value = answer(pointOf(path));
      if (value === undefined) waiting.push(() => done({ kind: 'ok', value: USAGE }));
      else done(typeof value === 'string' ? { kind: 'error', code: value } : { kind: 'ok', value });
    },
  };
  const statfs = (path: string) => {
    const value = answer(pointOf(path));
    if (typeof value !== 'object') throw Object.assign(new Error(), { code: value ?? 'EIO' });
    return value;
  };
  const fixture = fixtureHost(mountinfo(mounts), {
    statfs,
    calls: new BlockingCalls(thread, async () => ({ ...thread })),
  });
  return { ...fixture, waiting };
}

const reported = (attempt) => [...new Set(attempt.reading.samples.map(({ labels }) => labels.mount))];

test('counts as df does, unrounded, and answers at once for local disks', () => {
  const labels = { mount: '/' };
  expect(probe('DISK_SPACE', disks(['/ ext4']).host)()).toEqual({
    kind: 'read',
    reading: {
      samples: [
        { name: 'used_percent', value: 100 / 3, unit: '%', labels },
        { name: 'available_bytes', value: 600 * 4096, unit: 'B', labels },
        { name: 'used_bytes', value: 300 * 4096, unit: 'B', labels },
        { name: 'size_bytes', value: 1000 * 4096, unit: 'B', labels },
        { name: 'inodes_used_percent', value: 33.33, unit: '%', labels },
      ],
    },
  });
});

test('a disk that only root can write is full, and one without inodes has no share of them', () => {
  const { host } = disks(['/ btrfs'], () => ({ ...USAGE, bfree: 50, bavail: 0, files: 0, ffree: 0 }));
  const found = values(probe('DISK_SPACE', host)());
  expect(found['used_percent{mount="/"}']).toBe(100);
  expect(Object.keys(found)).not.toContain('inodes_used_percent{mount="/"}');
});

const CROWD = [
  '/ ext4 8:1',
  '/proc proc',
  '/dev tmpfs',
  '/run/user/1000 tmpfs',
  '/tmp tmpfs',
  '/snap/core/1 squashfs',
  '/var/lib/docker/overlay2/a/merged overlay',
  '/srv/again ext4 8:2',
  '/b ext4 8:2 /part',
  '/data ext4 8:2',
  '/var/lib/probe-agent ext4 8:1 /var/lib/probe-agent',
  '/mnt/team\\040share cifs',
  '/idle autofs',
];

test.each([
  [{}, ['/', '/data', '/mnt/team share', '/tmp']],
  [{ exclude: '/mnt/*' }, ['/', '/data', '/tmp']],
  [
    { mounts: ['/snap/core/1/', '/srv/again', '/run/user/*', '/media/*'] },
    ['/run/user/1000', '/snap/core/1', '/srv/again'],
  ],
])('with %j it reports %j', async (settings, expected) => {
  const attempt = await probe('DISK_SPACE', disks(CROWD).host, settings)();
  expect(reported(attempt)).toEqual(expected);
  expect(attempt.reading.findings).toBeUndefined();
});

test('a mount that another one covers is not reported with the figures of that one', () => {
  const { host } = disks(['/ ext4', '/a ext4', '/a/in xfs 8:3 / 2', '/a squashfs 7:0 / 2', '/b/in ext4', '/b xfs']);
  expect(reported(probe('DISK_SPACE', host)())).toEqual(['/', '/b']);
});

test('a named mount is crit until it is mounted', () => {
  const { host, later } = disks(['/ ext4']);
  const measure = probe('DISK_SPACE', host, { mounts: '/backup' });
  expect(measure().reading).toEqual({
    samples: [],
    findings: [{ status: 'crit', message: '/backup is not mounted', labels: { mount: '/backup' } }],
  });
  later(1, mountinfo(['/ ext4', '/backup xfs']));
  expect(reported(measure())).toEqual(['/backup']);
});

test('a mount that this user may not read is left out unless named, and a broken one is crit', async () => {
  const { host } = disks(
    ['/ ext4', '/private ext4', '/stale nfs'],
    (point) => ({ '/private': 'EACCES', '/stale': 'ESTALE' })[point] ?? USAGE,
  );
  const attempt = await probe('DISK_SPACE', host)();
  expect(reported(attempt)).toEqual(['/']);
  expect(attempt.reading.findings).toEqual([
    { status: 'crit', message: '/stale cannot be read (ESTALE)', labels: { mount: '/stale' } },
  ]);
  expect(probe('DISK_SPACE', host, { mounts: '/private' })().reading.findings).toMatchObject([{ status: 'unknown' }]);
});

test('a mount that never answers is asked once in ten runs, stalls no other, and recovers', async () => {
  let hung = true;
  const { host, waiting } = disks(['/ ext4', '/dead nfs4', '/well nfs4'], (point) =>
    hung && point === '/dead' ? undefined : USAGE,
  );
  const measure = probe('DISK_SPACE', host, { hung_after: '50ms' });
  for (let run = 0; run < 10; run++) {
    const attempt = await measure();
    expect(reported(attempt)).toEqual(['/', '/well']);
    expect(attempt.reading.findings).toEqual([
      { status: 'crit', message: '/dead is hung: no answer within 50ms', labels: { mount: '/dead' } },
    ]);
  }
  expect(waiting).toHaveLength(1);
  hung = false;
  waiting[0]();
  expect(reported(await measure())).toEqual(['/', '/dead', '/well']);
});

test('a local disk below a hung mount is not asked on the main thread', async () => {
  const { host, waiting } = disks(['/ ext4', '/dead fuse', '/dead/disk ext4 8:9 / 2'], (point) =>
    point === '/' ? USAGE : undefined,
  );
  await probe('DISK_SPACE', host, { hung_after: '10ms' })();
  expect(waiting).toHaveLength(2);
});

test('past seventeen hung mounts no more threads are spent, and local disks are still reported', async () => {
  const dead = Array.from({ length: 20 }, (_, index) => `/dead${index} nfs`);
  const { host, waiting } = disks(['/ ext4', ...dead], (point) => (point === '/' ? USAGE : undefined));
  const attempt = await probe('DISK_SPACE', host, { hung_after: '10ms' })();
  expect(reported(attempt)).toEqual(['/']);
  expect(waiting).toHaveLength(17);
  expect(attempt.reading.findings.filter(({ status }) => status === 'unknown')).toHaveLength(3);
});

test('agrees with df', async () => {
  const gap = async () => {
    const ours = values(await probe('DISK_SPACE', new Host(), { mounts: '/' })());
    const table = execFileSync('df', ['-B1', '--output=size,used,avail,pcent', '/'], { encoding: 'utf8' });
    const [size, used, available, share] = table
      .match(/\d+(?=%|\s)/g)
      .slice(-4)
      .map(Number);
    const of = (name: string) => ours[`${name}{mount="/"}`];
    const agrees = of('size_bytes') === size && Math.ceil(of('used_percent')) === share;
    return agrees ? Math.abs(of('used_bytes') - used) + Math.abs(of('available_bytes') - available) : Number.NaN;
  };
  await expect.poll(gap, { timeout: 30_000 }).toBeLessThan(2 ** 20);
});

test('below a root with a live proc, mounts outside it are not reported', async () => {
  const root = scratch();
  symlinkSync('/proc', `${root}/proc`);
  expect(reported(await probe('DISK_SPACE', new Host(root), { mounts: '*' })())).toEqual(['/']);
});

test('blocks are of frsize, where that is not the best size of a transfer', async () => {
  const { host } = disks(['/ virtiofs'], () => ({ ...USAGE, bsize: 2 ** 20, frsize: 4096 }));
  expect(values(await probe('DISK_SPACE', host)())).toMatchObject({
    'size_bytes{mount="/"}': 1000 * 4096,
    'used_bytes{mount="/"}': 300 * 4096,
    'available_bytes{mount="/"}': 600 * 4096,
  });
});
