import { counted, formatSize } from '../../../base/text/quantity.ts';
import { anyOf, wildcard } from '../../../base/text/wildcard.ts';
import { type Attempt, failed } from '../../../model/attempt.ts';
import type { Finding } from '../../../model/result.ts';
import { type Builtin, defineBuiltin } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { down, seconds } from '../target.ts';
import { ifStopped, unitOption } from './own-unit.ts';
import { get, shownUrl } from './web-request.ts';

const samples = {
  scrape_seconds: { unit: 's', help: 'The time that the scrape took.' },
  scrape_series: {
    help: 'The series that the exporter gave. Those in `metrics` follow, with their own names and labels.',
  },
};

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_SERIES = 10_000;
const SAMPLE_LINE = /^[ \t]*(?:([a-zA-Z_:][\w:]*)[ \t]*(?:\{.*\})?|\{"([^"]+)".*\})[ \t]*(?:[-+]?(?:[\d.]|inf)|nan)/i;
const DESCRIPTION_LINE = /^#[ \t]*(?:HELP|TYPE)[ \t]+"?([^\s"]+)/;

export const prometheus: Builtin = defineBuiltin({
  name: 'PROMETHEUS',
  summary: 'Whether a Prometheus exporter answers, and any of its metrics.',
  samples,
  otherSamples: true,
  options: ({ z, url, list, text, secret, path, boolean }) =>
    z.strictObject({
      url: url.describe('The address of the metrics. A user and password in it are sent as basic authentication.'),
      metrics: list(text)
        .optional()
        .describe(
          'The metrics to keep, by name or a pattern such as `node_load*`. Those with a threshold are always kept.',
        ),
      headers: z.record(z.string(), secret).optional().describe('Headers to send, by name.'),
      ca_file: path.optional().describe('A PEM file of the authorities to trust, in place of the usual ones.'),
      insecure: boolean.default(false).describe('Whether to accept any certificate.'),
      unit: unitOption(text),
    }),
  create:
    ({ options, thresholded = [] }) =>
    async (limits) => {
      const stopped = await ifStopped(options.unit, limits);
      if (stopped) return stopped;
      const target = shownUrl(options.url);
      const wanted = [...new Set([...(options.metrics ?? []), ...thresholded])].filter(
        (name) => !Object.hasOwn(samples, name),
      );
      const defaultHeaders = { Accept: 'text/plain;version=0.0.4,*/*;q=0.1' };
      const reply = await get(options, { maxBytes: MAX_BYTES, defaultHeaders }, limits);
      if ('kind' in reply) return reply;
      const timing = { scrape_seconds: seconds(reply.timing.totalMs) };
      if (reply.status === 401 || reply.status === 403) {
        const hasLogin =
          options.headers !== undefined || typeof options.url !== 'string' || new URL(options.url).username;
        const message = `${target} is up and asks for a login (status ${reply.status}); one in "url" or "headers" would add its metrics`;
        const findings: Finding[] = hasLogin || wanted.length > 0 ? [{ status: 'unknown', message }] : [];
        return {
          kind: 'read',
          reading: {
            samples: samplesOf(samples, timing),
            message,
            findings,
            unmeasured: findings.length > 0 ? [{}] : [],
          },
        };
      }
      if (reply.status !== 200) return down(`${target}: status ${reply.status}, expected 200`);
      if (reply.truncated)
        return failed({ kind: 'bad_output', message: `${target} gave more than ${formatSize(MAX_BYTES)}` });
      const { decompressedBody } = await import('../../../system/net/content.ts');
      const body = await decompressedBody(reply, MAX_BYTES);
      if (typeof body === 'string') return failed({ kind: 'bad_output', message: `${target}: ${body}` });
      return describe(body.toString(), wanted, target, timing);
    },
});

async function describe(text: string, wanted: string[], target: string, timing: object): Promise<Attempt> {
  const { parsePrometheus } = await import('../../formats/prometheus.ts');
  const isWanted = anyOf(wanted);
  const kept: string[] = [];
  const names = new Set<string>();
  let series = 0;
  for (const line of text.replace(/^\uFEFF/, '').split(/\r?\n/)) {
    const [, plain, quoted] = SAMPLE_LINE.exec(line) ?? [];
    if (plain ?? quoted) series++;
    // A malformed line of a wanted metric goes to the parser too, which reports it.
    const name = quoted ?? /^[ \t]*([\w:]+)/.exec(line)?.[1];
    const family = name ?? DESCRIPTION_LINE.exec(line)?.[1];
    // A histogram's name stands for its buckets, sum and count.
    const forms = family === undefined ? [] : [family, family.replace(/_(bucket|sum|count)$/, '')];
    if (!forms.some(isWanted)) continue;
    kept.push(line);
    if (name !== undefined) for (const form of forms) names.add(form);
  }
  if (series === 0) return down(`${target}: the reply has no metrics`);
  const parsed = kept.length === 0 ? undefined : parsePrometheus(kept.join('\n'), MAX_SERIES);
  if (parsed?.kind === 'unreadable') return failed({ kind: 'bad_output', message: `${target}: ${parsed.reason}` });
  const reading = parsed?.reading ?? {};
  const theirs = (reading.samples ?? []).filter(({ name }) => !Object.hasOwn(samples, name));
  const missing = wanted.filter((pattern) => ![...names].some(wildcard(pattern)));
  const problem = reading.truncated
    ? `more than ${MAX_SERIES} series match; narrow "metrics"`
    : missing.length > 0 && `${target} has no metric ${missing.join(', ')}`;
  const hint = wanted.length === 0 ? '; name those to keep in "metrics"' : `, ${theirs.length} kept`;
  return {
    kind: 'read',
    reading: {
      ...reading,
      samples: [...samplesOf(samples, { ...timing, scrape_series: series }), ...theirs],
      ...(problem && { findings: [{ status: 'unknown', message: problem }], unmeasured: [{}] }),
      message: `${target}: ${counted(series, 'series', 'series')}${hint}`,
    },
  };
}
