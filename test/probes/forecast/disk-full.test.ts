import { expect, test, vi } from 'vitest';
import { HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { DiskFullForecaster } from '../../../src/probes/forecast/disk-full.ts';

const NOW = 1.7e12;
const times = Array.from({ length: 2880 }, (_, index) => NOW - (2880 - index) * MINUTE);
const growing = { times, values: times.map((time) => 50 + (time - NOW) / HOUR / 2) };

test('reads the stored history once, and forecasts from the first run', () => {
  const stored = vi.fn(() => growing);
  const filling = new DiskFullForecaster(stored, () => 0);
  expect(filling.hoursUntilFull('/', NOW, 50)).toBe(100);
  expect(filling.hoursUntilFull('/', NOW + 1000, 75)).toBe(50);
  expect(stored).toHaveBeenCalledTimes(1);
});

test('learns a runaway from its own readings, and drops it when it ends', () => {
  const filling = new DiskFullForecaster(
    () => ({ times: [], values: [] }),
    () => 0,
  );
  const percent = (minute) => 40 + Math.min(60, Math.max(0, minute - 300)) / 6;
  const hours = Array.from({ length: 400 }, (_, at) => filling.hoursUntilFull('/', NOW + at * MINUTE, percent(at)));
  expect([hours[299], hours[360], hours[399]]).toEqual([undefined, 5, undefined]);
});

test('spreads slow reads of many mounts over later runs', () => {
  let spent = 0;
  const slowly = () => {
    spent += 200;
    return growing;
  };
  const filling = new DiskFullForecaster(slowly, () => spent);
  const known = (now) => [...'abcdef'].filter((mount) => filling.hoursUntilFull(mount, now, 50) !== undefined).length;
  expect(known(NOW)).toBe(2);
  expect([1, 2, 3].map((minute) => known(NOW + minute * MINUTE)).at(-1)).toBe(6);
});
