import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UserError } from '../../../src/base/errors.ts';
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { parseCondition } from '../../../src/config/condition.ts';
import { drawChart } from '../../../src/cortex/charts/chart.ts';
import { downsample } from '../../../src/cortex/charts/downsample.ts';
import { storedSamples } from '../../../src/cortex/charts/samples.ts';
import * as stored from '../../store/fixture.ts';
import { fakeFleet, NOON } from '../fake-fleet.ts';

test('downsampling keeps real samples in order, with the peak, the trough and the last one', () => {
  const points = fc.array(fc.tuple(fc.integer({ min: 1, max: 50 }), fc.integer()), { minLength: 1, size: 'medium' });
  fc.assert(
    fc.property(points, fc.integer({ min: 1, max: 500 }), (pairs, stepMs) => {
      let time = 0;
      const times = pairs.map(([wait]) => (time += wait));
      const values = pairs.map(([, value]) => value);
      const kept = downsample({ times, values }, { since: 0, stepMs, gapMs: Infinity });
      expect(kept.values).toEqual(kept.times.map((each) => values[times.indexOf(each)]));
      expect(kept.times).toEqual([...new Set(kept.times)].sort((a, b) => a - b));
      expect(kept.values).toEqual(expect.arrayContaining([Math.max(...values), Math.min(...values)]));
      expect(kept.times.at(-1)).toBe(time);
      expect(kept.times.length).toBeLessThanOrEqual(2 * (Math.floor(time / stepMs) + 1) + 1);
    }),
  );
});

test('a line is broken where samples are missing', () => {
  const kept = downsample({ times: [10, 20, 500, 510], values: [1, 2, 3, 4] }, { since: 0, stepMs: 5, gapMs: 25 });
  expect(kept).toEqual({ times: [10, 20, 21, 500, 510], values: [1, 2, null, 3, 4] });
});

function fillingDisk() {
  const { fleet, hosts, report } = fakeFleet(['web1']);
  const described = { name: 'used_percent', unit: '%', labels: { mount: '/var' } };
  report('web1', NOON, { samples: [{ ...described, value: 76 }] });
  Object.assign(hosts.get('web1').probes.get('CPU').config, {
    warn: [parseCondition('used_percent >= 80')],
    crit: [parseCondition('used_percent >= 90'), parseCondition('used_percent{mount="/var"} >= 98')],
  });
  const source = async ({ since, until }) => {
    const all = Array.from({ length: 2 * 1440 }, (_, n) => NOON - n * MINUTE).reverse();
    const times = all.filter((time) => time >= since && time <= until);
    return [{ ...described, times, values: times.map((time) => 76 - (NOON - time) / HOUR) }];
  };
  return {
    source,
    request: { hosts: [fleet.host('web1')], probe: 'CPU', since: NOON - 10 * MINUTE, until: NOON, width: 600 },
  };
}

test('a chart has the thresholds of its series, and a forecast from more history than it shows', async () => {
  const { source, request } = fillingDisk();
  const [series] = (await drawChart(source, request, NOON)).series;
  expect(series.times).toHaveLength(11);
  expect(series.thresholds.map(({ status, value }) => `${status} ${value}`)).toEqual(['warn 80', 'crit 98']);
  expect(series.forecast.hours_until_limit).toBeCloseTo(24, 0);
  expect(series.forecast.values[1]).toBe(100);
  expect((await drawChart(source, request, NOON + DAY)).series[0].forecast).toBeUndefined();
});

test('a long chart from outlines has the spikes, the gap and the forecast of one from every sample', async () => {
  const { store, record, settle } = stored.writer();
  const end = stored.NOON;
  const spikes = new Map([
    [2011, 95],
    [3333, 1],
  ]);
  const ago = Array.from({ length: 3 * 1440 }, (_, n) => n).filter((n) => n < 2500 || n > 2800);
  record(
    ago.reverse().map((n) => {
      const samples = [{ name: 'used_percent', unit: '%', value: spikes.get(n) ?? 76 - n / 100 + ((n * n) % 7) / 10 }];
      // A series that comes and goes has other times than its block.
      if (n % 3 === 0) samples.unshift({ name: 'queue', unit: '', value: n % 11 });
      return stored.result(end - n * MINUTE, { samples });
    }),
  );
  settle(end);
  const request = { ...fillingDisk().request, since: end - 30 * DAY, until: end, width: 720 };
  const outlined = storedSamples(() => store);
  const whole = (query) => outlined({ ...query, stepMs: 1 });
  const query = { host: 'web1', probe: 'CPU', name: 'used_percent', since: 0, until: end, stepMs: HOUR };
  expect((await whole(query))[0].times).toHaveLength(ago.length);
  expect((await outlined(query))[0].times.length).toBeLessThan(ago.length - 1440);

  // Steps that start on the hour hold whole half hours, so no sample may differ.
  const aligned = { ...request, until: end + HOUR - 1, width: 721 };
  const lines = async (source) =>
    (await drawChart(source, aligned, end)).series.map(({ times, values }) =>
      values.map((value, index) => (value === null ? 'gap' : `${times[index]} ${value}`)),
    );
  expect(await lines(outlined)).toEqual(await lines(whole));
  const used = async (source) => (await drawChart(source, request, end)).series.find(({ unit }) => unit === '%');
  const series = await used(outlined);
  expect(series.values).toEqual(expect.arrayContaining([95, 1, null]));
  expect(series.forecast.hours_until_limit).toBeCloseTo(40, -1);
  expect(series.forecast).toEqual((await used(whole)).forecast);
});

test('a source that is down says why', async () => {
  const down = () => Promise.reject(new UserError('the engine does not answer'));
  await expect(drawChart(down, fillingDisk().request, NOON)).rejects.toMatchObject({
    statusCode: 503,
    message: 'the engine does not answer',
  });
});
