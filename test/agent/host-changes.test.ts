import { expect, test } from 'vitest';
import { changesAtStart, kitChange } from '../../src/agent/host-changes.ts';
import type { Config } from '../../src/model/config.ts';

const known = { bootId: 'a', kitId: 'one', probes: { CPU: '1', OLD: '1', SITE: '1' }, seenAt: 1000, changes: [] };
const withKit = (kit: object) => ({ kit }) as Config;

test('a new boot id is a reboot, and after a crash the agent counts as stopped from its last result', () => {
  const restart = { kind: 'restart', time: 9000, stoppedAt: 5000 };
  expect(changesAtStart(known, { id: 'b', time: 8000 }, 5000, 9000)).toMatchObject([
    { kind: 'reboot', time: 8000 },
    restart,
  ]);
  expect(changesAtStart(known, { id: 'a', time: 0 }, 5000, 9000)).toMatchObject([restart]);
  expect(changesAtStart({ changes: [] }, { id: 'a', time: 0 }, 0, 9000)).toEqual([]);
});

test('the time in which an older release ran counts as stopped', () => {
  expect(changesAtStart({ ...known, isStopped: true }, { id: 'a', time: 0 }, 5000, 9000)).toMatchObject([
    { stoppedAt: 1000 },
  ]);
});

test('a deploy names its source and the probes that it changed', () => {
  const kit = { id: 'two', origin: { time: 1, source: 'kit@abc' }, probes: { CPU: '1', NEW: '1', SITE: '2' } };
  const message = 'Kit two was deployed from kit@abc: added NEW; changed SITE; removed OLD';
  expect(kitChange(known, withKit(kit), 7)).toEqual([
    { time: 7, kind: 'deploy', message, probes: ['NEW', 'OLD', 'SITE'] },
  ]);
  expect(kitChange(known, withKit({ id: 'one', probes: known.probes }), 7)).toEqual([]);
});
