import { expect, test } from 'vitest';
import { alertingState } from '../../../src/alerting/state.ts';
import { LostNotifications } from '../../../src/cortex/cluster/lost-notifications.ts';
import { probeKey } from '../../../src/model/alert.ts';
import { StateStore } from '../../../src/store/state.ts';

const LOST_AT = 1_000_000;

test('what the channels heard in lost commits is put back, once the host has had time to send its results', () => {
  const state = alertingState(new StateStore());
  state.channels.set('', [{ id: 1, name: 'team', marks: {} as never }]);
  const table = state.notified(1);
  const tell = (probe: string, at = 1) => {
    const problems = [{ status: 'crit' as const, message: '', since: new Date(0).toISOString(), at }];
    table.set(probeKey({ host: 'web1', probe }), { host: 'web1', probe, at, problems });
  };
  const lost = new LostNotifications(state);
  for (const probe of ['SAME', 'BEGAN', 'TOLD_AGAIN']) tell(probe);
  lost.remember();
  for (const [key] of table.list()) table.delete(key);
  for (const probe of ['SAME', 'RECOVERED']) tell(probe);
  lost.compare(LOST_AT);
  tell('TOLD_AGAIN', LOST_AT + 1);

  const restore = (contact: number) => lost.restore(() => contact, LOST_AT + 500_000).map(({ probe }) => probe);
  expect([LOST_AT - 1, LOST_AT + 100_000, LOST_AT + 129_000].flatMap(restore)).toEqual([]);
  expect(restore(LOST_AT + 130_000).sort()).toEqual(['BEGAN', 'RECOVERED', 'TOLD_AGAIN']);
  expect(Object.fromEntries(table.list().map(([, { probe, problems }]) => [probe, problems[0].wasDropped]))).toEqual({
    BEGAN: true,
    RECOVERED: true,
    SAME: undefined,
    TOLD_AGAIN: undefined,
  });
  expect(restore(LOST_AT + 200_000)).toEqual([]);
});
