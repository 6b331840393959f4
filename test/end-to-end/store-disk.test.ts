import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { MINUTE } from '../../src/base/text/quantity.ts';
import { lockState } from '../../src/store/lock.ts';
import { dayOf, KEEP, minutes, NOON, reader, writer } from '../store/fixture.ts';
import { scratch } from '../support/scratch.ts';

function smallDisk(size = '4m') {
  const mount = scratch();
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs', mount]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', mount]));
  const filler = join(mount, 'filler');
  return {
    dir: join(mount, 'state'),
    fill: () => expect(() => writeFileSync(filler, Buffer.alloc(5 << 20))).toThrow(/ENOSPC/),
    free: () => rmSync(filler),
    remount: (mode: string) => execFileSync('mount', ['-o', `remount,${mode}`, mount]),
  };
}

async function expectRecovery({ dir, store, kinds }: ReturnType<typeof writer>, count: number) {
  await expect.poll(() => store.commit() ?? kinds(), { timeout: 20_000 }).toEqual(['failing', 'recovered']);
  expect([...reader(dir).results('web1', 'CPU')]).toEqual(minutes(count));
  expect(reader(dir).checkpoints('web1', dayOf(NOON))[0].count).toBe(count);
}

test('a full disk is reported once, and nothing is lost when it frees', async () => {
  const { dir, fill, free } = smallDisk();
  const made = writer(dir);
  made.record(minutes(10));
  fill();
  for (const one of minutes(500).slice(10)) made.record([one], true);
  made.settle(NOON);
  expect(made.kinds()).toEqual(['failing']);
  expect(made.store.lastSuccess('web1', 'CPU')?.time).toBe(NOON + 499 * MINUTE);
  expect([...reader(dir).results('web1', 'CPU')].length).toBeGreaterThanOrEqual(10);
  free();
  await expectRecovery(made, 500);
});

test('a first start on a full disk takes the lock, and stores once there is room', async () => {
  const { dir, fill, free } = smallDisk();
  fill();
  onTestFinished(lockState(dir));
  expect(() => lockState(dir)).toThrow(/another probe-agent/);
  const made = writer(dir);
  made.record(minutes(20), true);
  free();
  await expectRecovery(made, 20);
});

test.each(['full', 'read-only'])(
  'on a disk that is %s at the start, commands and the daemon know the past',
  async (how) => {
    const { dir, fill, free, remount } = smallDisk();
    const before = writer();
    before.record(minutes(10));
    before.store.close();
    // A copy, since a closed connection of this process may keep its files open for a while.
    for (const name of ['store.db', 'last-success.json']) cpSync(join(before.dir, name), join(dir, name));
    if (how === 'full') fill();
    else remount('ro');
    const command = reader(dir);
    expect([...command.results('web1', 'CPU')]).toEqual(minutes(10));
    command.close();
    onTestFinished(lockState(dir));
    const made = writer(dir);
    expect(made.store.lastSuccess('web1', 'CPU')?.time).toBe(NOON + 9 * MINUTE);
    made.record(minutes(20).slice(10));
    if (how === 'full') free();
    else remount('rw');
    await expectRecovery(made, 20);
  },
);

test.each([
  ['size', { ...KEEP, bytes: 2 << 20 }],
  ['age', { ...KEEP, ageMs: 5 * 60 * MINUTE }],
])('a store that has filled its disk recovers once the retention has a lower %s', async (_, retention) => {
  const { dir } = smallDisk('6m');
  const before = writer(dir);
  for (let from = NOON - 10_000 * MINUTE; before.kinds().length === 0; from += 50 * MINUTE) {
    before.record(minutes(50, from).map((one) => ({ ...one, message: randomBytes(1500).toString('base64') })));
    before.settle(NOON);
  }
  before.store.close();

  const after = writer(dir);
  after.settle(NOON, retention);
  after.record(minutes(10), true);
  await expect.poll(() => after.store.commit() ?? after.store.unstored, { timeout: 20_000 }).toBe(0);
  expect(after.store.bytes()).toBeLessThan(2.5 * 2 ** 20);
  expect([...reader(dir).results('web1', 'CPU', { since: NOON })]).toEqual(minutes(10));
});

test('results that piled up beyond the room on the disk do not keep the store from recovering', async () => {
  const { store, record, settle, kinds } = writer(smallDisk('6m').dir);
  const noisy = (count: number, from: number) =>
    minutes(count, from).map((one) => ({ ...one, message: randomBytes(1500).toString('base64') }));
  settle(NOON);
  for (let from = NOON - 20_000 * MINUTE; kinds().length === 0; from += 100 * MINUTE) record(noisy(100, from));
  record(noisy(2500, NOON - 5000 * MINUTE));
  const unstored = () => {
    settle(NOON, { ...KEEP, bytes: 2 << 20 });
    return store.unstored;
  };
  await expect.poll(unstored, { timeout: 60_000 }).toBe(0);
  expect(kinds().at(-1)).toBe('recovered');
}, 90_000);
