import { expect, test } from 'vitest';
import { DAY, HOUR } from '../../../src/base/text/quantity.ts';
import { missedPeriod } from '../../../src/model/schedule/missed-period.ts';
import { NOON, probeOf } from '../../cortex/fake-fleet.ts';

const start = NOON - 12 * HOUR;
const probe = (state: 'open' | 'done' | 'missed') =>
  probeOf('JOB', { every: 'day', catchUp: false }, { period: { start, end: start + DAY, state } });

test('the alert for a missed period lasts through the start of the next one, until a success', () => {
  expect(missedPeriod(probe('open'), NOON, false)).toBeUndefined();
  expect(missedPeriod(probe('missed'), NOON, false)).toContain('missed its run');
  expect(missedPeriod(probe('missed'), NOON + DAY, true)).toContain('still owed');
  expect(missedPeriod(probe('done'), NOON, true)).toBeUndefined();
});
