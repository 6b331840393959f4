import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exposition } from '../../../src/outputs/metrics/exposition.ts';
import { exportedKey, exportedSeriesOf } from '../../../src/outputs/metrics/names.ts';
import { result } from '../../store/fixture.ts';

const TIME = 1_800_000_000_000;
const probe = (fields, more = {}) => ({
  name: fields.probe ?? 'CPU',
  result: result(TIME, fields),
  isStale: false,
  ...more,
});
const page = async (...probes) => [...(await exposition([{ name: 'web1', isUp: true, probes }]))].join('');
const sampleLines = async (...probes) =>
  (await page(...probes)).split('\n').filter((line) => line && !/^(#|probe_agent_(probe|host)_)/.test(line));

test('a run is exported with its status, duration, attempts and last success, each with help, type and unit', async () => {
  const samples = [{ name: 'used_bytes', value: 512, unit: 'B', labels: { mount: '/var' } }];
  const fields = { probe: 'DISK_SPACE', status: 'crit', attempts: 2, duration_ms: 250, samples };
  const text = await page(probe(fields, { lastSuccess: TIME }));
  const own = '{host="web1",probe="DISK_SPACE"}';
  expect(text.split('\n').filter((line) => /^\w/.test(line))).toEqual([
    'probe_agent_disk_space_used_bytes{host="web1",probe="DISK_SPACE",mount="/var"} 512',
    'probe_agent_host_up{host="web1"} 1',
    `probe_agent_probe_attempts${own} 2`,
    `probe_agent_probe_duration_seconds${own} 0.25`,
    `probe_agent_probe_last_success_timestamp_seconds${own} 1800000000`,
    `probe_agent_probe_stale${own} 0`,
    `probe_agent_probe_status${own} 2`,
    `probe_agent_probe_success${own} 1`,
  ]);
  expect(text).toMatch(/^# HELP (\w+_used_bytes) .+ Unit: bytes\.\n# TYPE \1 gauge\n# UNIT \1 bytes\n/);
});

test('a failed or stale probe has no samples, and a stale one no status either', async () => {
  const failed = probe({ outcome: 'failure', status: 'unknown' });
  expect(await sampleLines(failed)).toEqual([]);
  expect(await page(failed)).toMatch(/_status\S+ 3\n.*_success\S+ 0\n/s);
  const stale = await page(probe({}, { isStale: true, lastSuccess: TIME }));
  expect(stale.match(/^\w+/gm)).toEqual([
    'probe_agent_host_up',
    'probe_agent_probe_last_success_timestamp_seconds',
    'probe_agent_probe_stale',
  ]);
});

test.each([
  ['rtt', 250, 'ms', 'rtt_seconds{} 0.25'],
  ['rtt_ms', 250, undefined, 'rtt_seconds{} 0.25'],
  ['hours_until_full', 2, 'h', 'seconds_until_full{} 7200'],
  ['errors_last_24_hours', 2, undefined, 'errors_last_24_hours{} 2'],
  ['heap', 2, 'MiB', 'heap_bytes{} 2097152'],
  ['link', 8, 'Mb/s', 'link_bytes_per_second{} 1000000'],
  ['used_percent', 86, '%', 'used_percent{} 86'],
  ['requests', 7, 'c', 'requests_total{} 7'],
  ['Queue Depth', 7, undefined, 'queue_depth{sample="Queue Depth"} 7'],
  ['温度', 7, undefined, 'value{sample="温度"} 7'],
])('%s = %d %s is exported as %s', async (name, value, unit, line) => {
  const [found] = await sampleLines(probe({ probe: 'X', samples: [{ name, value, unit }] }));
  expect(found.replace(/host="web1",probe="X",?/, '')).toBe(`probe_agent_x_${line}`);
});

test("a script's labels and names cannot pose as the agent's", async () => {
  const labels = { host: 'db1', 'a-b': '1', a_b: '2', __name__: 'up', note: 'a"\\\n', empty: '' };
  const samples = [{ name: 'probe_agent_probe_status', value: 0, labels }];
  expect(await sampleLines(probe({ probe: 'X', samples, prometheus: {} }))).toEqual([
    'exported_probe_agent_probe_status{host="web1",probe="X",a_b="2",note="a\\"\\\\\\n",exported___name__="up",exported_a_b="1",exported_host="db1"} 0',
  ]);
});

test('whatever the samples are called, each series is valid and there once', () => {
  const parts = ['rtt', '_ms', '_seconds', 'host', 'le', '__', '9', 'é', ' ', '-', 'A', 'exported_', '\ud800', '"'];
  const word = fc.string({ unit: fc.constantFrom(...parts), maxLength: 3 });
  const unit = fc.constantFrom(undefined, 'ms', 's', 'c');
  const sample = fc.record({ name: word, unit, labels: fc.dictionary(word, word, { maxKeys: 3 }) });
  fc.assert(
    fc.property(fc.array(sample, { minLength: 1 }), fc.constantFrom(undefined, {}), (samples, prometheus) => {
      const all = exportedSeriesOf({ host: 'web1', probe: 'X', prometheus }, samples).filter(Boolean);
      expect(all).not.toEqual([]);
      expect(new Set(all.map(exportedKey)).size).toBe(all.length);
      for (const { name, labels } of all) {
        expect(name).toMatch(/^[a-z_:][\w:]*$/i);
        expect(labels).toMatchObject({ host: 'web1', probe: 'X' });
        expect(Object.keys(labels).filter((label) => !/^(?!__)[a-z_]\w*$/i.test(label))).toEqual([]);
      }
    }),
  );
});

test('many labels that come to the same name stay apart, under short names', () => {
  const labels = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [String.fromCharCode(0x4e00 + n), 'a']));
  const [series] = exportedSeriesOf({ host: 'web1', probe: 'A' }, [{ name: 'a', labels }]);
  expect(Object.keys(series.labels).filter((name) => name.length < 40)).toHaveLength(202);
});
