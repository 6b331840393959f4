import { PbfWriter } from 'pbf';
import { VERSION } from '../../base/version.ts';
import type { Point } from '../metrics/points.ts';
import type { PointGroup } from '../push/protocol.ts';

const NAME = 'probe-agent';
const FIXED_64 = 1;
const CUMULATIVE = 2;
const NO_RECORDED_VALUE = 1;
/** Units as UCUM writes them, by the word that Prometheus appends to a name for each. */
const UCUM = new Map([
  ['seconds', 's'],
  ['bytes', 'By'],
  ['celsius', 'Cel'],
  ['percent', '%'],
]);

interface DataPoint {
  point: Point;
  time: number;
  hasEnded: boolean;
}

/** An ExportMetricsServiceRequest, with one resource for each host. */
export function exportRequest(groups: PointGroup[]): Uint8Array {
  const hosts = new Map<string, Map<string, DataPoint[]>>();
  for (const { host, time, points, ended } of groups) {
    const metrics = hosts.get(host) ?? new Map<string, DataPoint[]>();
    hosts.set(host, metrics);
    for (const [index, point] of points.concat(ended).entries()) {
      const dataPoints = metrics.get(point.name) ?? [];
      dataPoints.push({ point, time, hasEnded: index >= points.length });
      metrics.set(point.name, dataPoints);
    }
  }
  const writer = new PbfWriter();
  for (const entry of hosts) writer.writeMessage(1, writeResourceMetrics, entry);
  return writer.finish();
}

function writeResourceMetrics([host, metrics]: [string, Map<string, DataPoint[]>], writer: PbfWriter): void {
  const resource = { 'service.name': NAME, 'service.instance.id': host, 'host.name': host };
  nested(writer, 1, () => writeAttributes(writer, 1, resource));
  nested(writer, 2, () => {
    nested(writer, 1, () => {
      writer.writeStringField(1, NAME);
      writer.writeStringField(2, VERSION);
    });
    for (const dataPoints of metrics.values()) writer.writeMessage(2, writeMetric, dataPoints);
  });
}

/**
 * Prometheus and the Collector append to a name its unit, and `_total` for a monotonic sum. So each is declared only
 * where the name already ends that way. The parts of a script's histogram stay the separate sums that it printed.
 */
function writeMetric(dataPoints: DataPoint[], writer: PbfWriter): void {
  const { name, family } = (dataPoints[0] as DataPoint).point;
  writer.writeStringField(1, name);
  writer.writeStringField(2, family.help);
  const words = name.split('_');
  const unitWord = family.unit === '%' ? 'percent' : family.unit;
  const unit = unitWord === words.at(-1) ? UCUM.get(unitWord ?? '') : undefined;
  if (unit !== undefined) writer.writeStringField(3, unit);
  const isSum = family.type === 'counter' || name !== family.name;
  nested(writer, isSum ? 7 : 5, () => {
    for (const dataPoint of dataPoints) writer.writeMessage(1, writeDataPoint, dataPoint);
    if (!isSum) return;
    writer.writeVarintField(2, CUMULATIVE);
    if (words.indexOf('total') === words.length - 1) writer.writeBooleanField(3, true);
  });
}

function writeDataPoint({ point, time, hasEnded }: DataPoint, writer: PbfWriter): void {
  const nanoseconds = BigInt(time) * 1_000_000n;
  writer.writeTag(3, FIXED_64);
  writer.writeFixed32(Number(nanoseconds & 0xffffffffn));
  writer.writeFixed32(Number(nanoseconds >> 32n));
  // A receiver that overlooks the flag must not take an end for a zero.
  writer.writeDoubleField(4, hasEnded ? Number.NaN : point.value);
  writeAttributes(writer, 7, point.labels);
  if (hasEnded) writer.writeVarintField(8, NO_RECORDED_VALUE);
}

function writeAttributes(writer: PbfWriter, field: number, attributes: Record<string, string>): void {
  for (const [key, value] of Object.entries(attributes)) {
    nested(writer, field, () => {
      writer.writeStringField(1, key);
      nested(writer, 2, () => writer.writeStringField(1, value));
    });
  }
}

function nested(writer: PbfWriter, field: number, write: () => void): void {
  writer.writeMessage(field, write, undefined);
}
