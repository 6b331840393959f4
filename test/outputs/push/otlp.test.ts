import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { VERSION } from '../../../src/base/version.ts';
import { minutes, NOON, result } from '../../store/fixture.ts';
import {
  decodeOtlp,
  ExportMetricsServiceRequest,
  ExportMetricsServiceResponse,
  pointsIn,
  sender,
  startSink,
} from './rig.ts';

const TIME = NOON + 123;
const text = (key, stringValue) => ({ key, value: { stringValue } });

test("a body reads by OpenTelemetry's definitions, with no field that they do not know", async () => {
  const sink = await startSink();
  const samples = [
    { name: 'rtt', value: 250, unit: 'ms', labels: { peer: 'café' } },
    { name: 'requests', value: 0, unit: 'c' },
  ];
  await sender({ url: sink.url })([result(TIME, { probe: 'SHOP', samples }), result(TIME, { host: 'web2' })]);
  const [{ path, headers, body }] = sink.requests;
  expect([path, headers['content-type'], headers['content-encoding']]).toEqual([
    '/v1/metrics',
    'application/x-protobuf',
    'gzip',
  ]);
  // Decoding skips an unknown field, so writing it out again would come out shorter.
  const bytes = gunzipSync(body);
  expect(ExportMetricsServiceRequest.encode(ExportMetricsServiceRequest.decode(bytes)).finish().length).toBe(
    bytes.length,
  );

  const [first, second] = decodeOtlp(body).resourceMetrics;
  expect(first.resource.attributes).toContainEqual(text('host.name', 'web1'));
  expect(second.resource.attributes).toContainEqual(text('host.name', 'web2'));
  const [{ scope, metrics }] = first.scopeMetrics;
  expect(scope).toEqual({ name: 'probe-agent', version: VERSION });
  const [timeUnixNano, attributes] = [`${TIME}000000`, [text('host', 'web1'), text('probe', 'SHOP')]];
  expect(metrics.slice(-2)).toEqual([
    {
      name: 'probe_agent_shop_rtt_seconds',
      description: 'The sample rtt of the probe SHOP. Unit: seconds.',
      unit: 's',
      gauge: { dataPoints: [{ timeUnixNano, asDouble: 0.25, attributes: [...attributes, text('peer', 'café')] }] },
    },
    {
      name: 'probe_agent_shop_requests_total',
      description: 'The sample requests of the probe SHOP.',
      sum: {
        aggregationTemporality: 'AGGREGATION_TEMPORALITY_CUMULATIVE',
        isMonotonic: true,
        dataPoints: [{ timeUnixNano, asDouble: 0, attributes }],
      },
    },
  ]);
});

test('a failed run ends its series with "no recorded value"', async () => {
  const sink = await startSink();
  await sender({ url: sink.url })([result(TIME), result(TIME + 1000, { outcome: 'failure', samples: undefined })]);
  const busy = pointsIn(sink.requests[0].body).filter(({ name }) => name.includes('busy'));
  expect(busy.map(({ time, flags }) => [time, flags])).toEqual([
    [TIME, undefined],
    [TIME + 1000, 1],
  ]);
});

test.each([
  [{ rejectedDataPoints: 2, errorMessage: 'too old' }, ['2 data points rejected: too old']],
  [{ rejectedDataPoints: 0, errorMessage: 'a mere warning' }, []],
])('the partial success %j is not sent again', async (partialSuccess, refusals) => {
  const body = ExportMetricsServiceResponse.encode({ partialSuccess }).finish();
  const sink = await startSink((reply) => reply.setHeader('content-type', 'application/x-protobuf').end(body));
  expect(await sender({ url: sink.url })(minutes(3))).toEqual({ kind: 'sent', refusals });
  expect(sink.requests).toHaveLength(1);
});

/** The name in Prometheus 3, by the rules of OpenTelemetry's "Prometheus and OpenMetrics Compatibility". */
function translated({ name, unit = '', sum }) {
  const words = name.split('_');
  const [main, per] = unit.split('/');
  const spelled = { s: 'seconds', By: 'bytes', Cel: 'celsius', '%': 'percent', 1: '' }[main] ?? main;
  if (spelled && !words.includes(spelled)) words.push(spelled);
  if (per) words.push(`per_${per === 's' ? 'second' : per}`);
  if (unit === '1' && !sum) words.push('ratio');
  return (sum?.isMonotonic ? [...words.filter((word) => word !== 'total'), 'total'] : words).join('_');
}

test("Prometheus's default translation changes no name", async () => {
  const sink = await startSink();
  const sample = (name: string, unit?: string) => ({ name, value: 1, unit });
  const units = ['B/s', '/s', '%', 'ms', 'h', '°C', 'B', 'V', 'rpm', '1', 'c'];
  const names = ['level', 'read_bytes_per_second', 'total_sent', 'hours_until_full', 'busy_percent'];
  const results = units.map((unit, n) =>
    result(TIME, { probe: `P${n}`, samples: names.map((name) => sample(name, unit)) }),
  );
  const samples = ['wait_bucket', 'wait_sum', 'wait_count', 'hits'].map((name) => sample(name));
  const prometheus = { wait: { type: 'histogram' }, hits: { type: 'counter' } };
  await sender({ url: sink.url })([...results, result(TIME, { probe: 'APP', samples, prometheus })]);
  const { metrics } = decodeOtlp(sink.requests[0].body).resourceMetrics[0].scopeMetrics[0];
  expect(metrics.length).toBeGreaterThan(50);
  expect(metrics.map(translated)).toEqual(metrics.map(({ name }) => name));
});
