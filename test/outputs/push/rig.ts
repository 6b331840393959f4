import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import definitions from '@opentelemetry/otlp-transformer/build/src/generated/root.js';
import { otlp } from '../../../src/outputs/otlp/otlp.ts';
import { PushOutput } from '../../../src/outputs/push/push.ts';
import { listen } from '../../probes/builtins/servers.ts';

/** OpenTelemetry's own code, generated from its .proto files. */
export const { ExportMetricsServiceRequest, ExportMetricsServiceResponse } =
  definitions.opentelemetry.proto.collector.metrics.v1;

export function decodeOtlp(body: Buffer) {
  const request = ExportMetricsServiceRequest.decode(gunzipSync(body));
  return ExportMetricsServiceRequest.toObject(request, { longs: String, enums: String });
}

/** The data points of an OTLP body, with their metric's name and their time in milliseconds. */
export const pointsIn = (body: Buffer) =>
  decodeOtlp(body)
    .resourceMetrics.flatMap(({ scopeMetrics }) => scopeMetrics[0].metrics)
    .flatMap(({ name, gauge, sum }) =>
      (gauge ?? sum).dataPoints.map((point) => ({
        name,
        time: Number(BigInt(point.timeUnixNano) / 1_000_000n),
        ...point,
      })),
    );

/** A server that keeps each request with its bytes. */
export async function startSink(answer = (reply, _request): unknown => reply.end(), server = createServer()) {
  const requests = [];
  server.on('request', async (incoming, reply) => {
    const request = { path: incoming.url, headers: incoming.headers, body: Buffer.concat(await incoming.toArray()) };
    requests.push(request);
    answer(reply, request);
  });
  const host = `127.0.0.1:${await listen(server)}`;
  return { host, url: `http://${host}`, requests };
}

/** Offers batches to one output, as its loop would. */
export function sender(endpoint, protocol = otlp, options = {}) {
  const output = new PushOutput(protocol, { timeoutMs: 30_000, ...endpoint }, options);
  return (results, through = 0) =>
    output.send({ results, store: 's', after: 0, through }, new AbortController().signal);
}
