import { expect, test } from 'vitest';
import { hasEnded, lastPoint, mostPressingFirst } from '../../../src/web/charts/legend-rules.ts';

const thresholds = [
  { status: 'warn', operator: '>=', value: 80 },
  { status: 'crit', operator: '>', value: 90 },
];
const mount = (name: string, value: number, hours?: number) => ({
  ...{ host: 'db1', name: 'used', labels: { mount: name }, times: [1, 2], values: [value, null], thresholds },
  forecast: hours && { hours_until_limit: hours },
});

test('the legend has what is past a threshold first, then what fills soonest, and what has ended last', () => {
  const series = [
    mount('gone', 99),
    mount('idle', 5),
    mount('slow', 5, 90),
    mount('fast', 5, 2),
    mount('warn', 90),
    mount('crit', 91),
  ];
  const order = mostPressingFirst(series, ({ labels }) => labels.mount === 'gone').map(({ labels }) => labels.mount);
  expect(order).toEqual(['crit', 'warn', 'fast', 'slow', 'idle', 'gone']);
});

test("a series is current only if its host's newest result has it, and is not stale", () => {
  const newest = { host: 'db1', time: 'now', stale: false, samples: [{ name: 'used', labels: { mount: '/' } }] };
  const others = [{ stale: true }, { samples: undefined }, { host: 'db2' }].map((change) => ({ ...newest, ...change }));
  expect([newest, ...others].map((one) => hasEnded(mount('/', 1), [one]))).toEqual([false, true, true, true]);
  expect(hasEnded(mount('/old', 1), [newest])).toBe(true);
  expect(lastPoint(mount('/old', 7))).toEqual({ time: 1, value: 7 });
});
