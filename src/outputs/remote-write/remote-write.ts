import { PbfWriter } from 'pbf';
import { compress } from 'snappyjs';
import { exportedKey } from '../metrics/names.ts';
import type { Family, Point } from '../metrics/points.ts';
import { interpretFailure, type PointGroup, type Protocol } from '../push/protocol.ts';

const HEADERS = {
  'Content-Type': 'application/x-protobuf',
  'Content-Encoding': 'snappy',
  'X-Prometheus-Remote-Write-Version': '0.1.0',
};
const TYPES: Record<Family['type'], number> = { untyped: 0, counter: 1, gauge: 2, histogram: 3, summary: 5 };
const FIXED_64 = 1;

interface TimeSeries {
  point: Point;
  /** One without a value is a staleness marker. */
  samples: { time: number; value?: number }[];
}

/** Prometheus remote write 1.0. */
export const remoteWrite: Protocol = {
  encode: (groups) => ({ headers: HEADERS, body: compress(writeRequest(groups)) }),
  interpret: (reply) => {
    const { status, body, quote } = reply;
    if (status >= 200 && status < 300) return { kind: 'accepted' };
    return interpretFailure(reply, quote(body.toString()), status >= 500 || status === 429);
  },
};

function writeRequest(groups: PointGroup[]): Uint8Array {
  const series = new Map<string, TimeSeries>();
  const families = new Map<string, Family>();
  const add = (point: Point, time: number, value?: number): void => {
    const key = exportedKey(point);
    const known = series.get(key);
    if (known === undefined) series.set(key, { point, samples: [{ time, value }] });
    else if (known.samples.at(-1)?.time !== time) known.samples.push({ time, value });
    families.set(point.family.name, point.family);
  };
  for (const { time, points, ended } of groups) {
    for (const point of points) add(point, time, point.value);
    for (const point of ended) add(point, time);
  }
  const writer = new PbfWriter();
  for (const one of series.values()) writer.writeMessage(1, writeTimeSeries, one);
  for (const family of families.values()) writer.writeMessage(3, writeMetadata, family);
  return writer.finish();
}

function writeTimeSeries({ point, samples }: TimeSeries, writer: PbfWriter): void {
  const labels = Object.entries({ ...point.labels, __name__: point.name }).sort(([a], [b]) => (a < b ? -1 : 1));
  for (const label of labels) writer.writeMessage(1, writeLabel, label);
  for (const sample of samples) writer.writeMessage(2, writeSample, sample);
}

function writeLabel([name, value]: [string, string], writer: PbfWriter): void {
  writer.writeStringField(1, name);
  writer.writeStringField(2, value);
}

function writeSample({ time, value }: TimeSeries['samples'][number], writer: PbfWriter): void {
  if (value === undefined) {
    // The marker is the NaN 0x7ff0000000000002, whose bits a JavaScript number would not keep.
    writer.writeTag(1, FIXED_64);
    writer.writeFixed32(2);
    writer.writeFixed32(0x7ff00000);
  } else writer.writeDoubleField(1, value);
  writer.writeVarintField(2, time);
}

function writeMetadata({ type, name, help, unit }: Family, writer: PbfWriter): void {
  writer.writeVarintField(1, TYPES[type]);
  writer.writeStringField(2, name);
  writer.writeStringField(4, help);
  if (unit !== undefined) writer.writeStringField(5, unit);
}
