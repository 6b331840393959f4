import type { Attempt, Reading } from '../../../model/attempt.ts';
import type { Finding, Sample } from '../../../model/result.ts';
import type { EndpointReply } from '../../../system/net/endpoint.ts';
import { type Builtin, defineBuiltin } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { seconds } from '../target.ts';
import { ifStopped, unitOption } from './own-unit.ts';
import { get, shownUrl } from './web-request.ts';

const samples = {
  response_seconds: { unit: 's', help: 'The time until the reply.' },
  status_code: { help: 'The status of the reply. `warn` from 500.' },
  connections: { help: "Open connections, with the probe's own. This and the rest need a `stub_status` page." },
  reading: { help: 'Connections whose request is being read.' },
  writing: { help: 'Connections whose reply is being made or sent.' },
  waiting: { help: 'Idle connections.' },
  requests: { help: 'Requests since nginx started.' },
  dropped_connections: { help: 'Connections that were accepted and not handled, since nginx started.' },
};

const STUB_STATUS =
  /^Active connections: (\d+)\s+server accepts handled requests\s+(\d+) (\d+) (\d+)\s+Reading: (\d+) Writing: (\d+) Waiting: (\d+)/;

export const nginx: Builtin = defineBuiltin({
  name: 'NGINX',
  summary: 'Whether nginx or another web server answers, and the figures of its `stub_status` page.',
  samples,
  options: ({ z, url, path, boolean, text }) =>
    z.strictObject({
      url: url
        .default('http://localhost/')
        .describe('Any address of the server. A redirect, 403 or 404 shows that it is up.'),
      status_url: url.optional().describe('The `stub_status` page, if `url` is not that page.'),
      ca_file: path.optional().describe('A PEM file of the authorities to trust, in place of the usual ones.'),
      insecure: boolean.default(false).describe('Whether to accept any certificate.'),
      unit: unitOption(text),
    }),
  create:
    ({ options, thresholded }) =>
    async (limits) => {
      const stopped = await ifStopped(options.unit, limits);
      if (stopped) return stopped;
      const reply = await get(options, {}, limits);
      if ('kind' in reply) return reply;
      const { status, timing, headers } = reply;
      const page =
        options.status_url === undefined ? reply : await get({ ...options, url: options.status_url }, {}, limits);
      const figures = 'kind' in page ? undefined : readStubStatus(page);
      const findings: Finding[] = [];
      if (status >= 500 && !thresholded?.includes('status_code')) {
        findings.push({
          name: 'status_code',
          status: 'warn',
          message: `the server is up, but answers with status ${status}`,
        });
      }
      if (figures === undefined && options.status_url !== undefined) {
        findings.push({ status: 'unknown', message: `${shownUrl(options.status_url)} gave no stub_status page` });
      }
      const server = reply.quote(String(headers.server ?? 'a web server'));
      const hint =
        figures || options.status_url || !/nginx/i.test(server)
          ? ''
          : '; "status_url" would add connections and requests';
      const reading: Reading = {
        samples: [
          ...samplesOf(samples, { response_seconds: seconds(timing.totalMs), status_code: status }),
          ...(figures ?? []),
        ],
        findings,
        message: `${server} at ${shownUrl(options.url)} answered with status ${status}${hint}`,
      };
      if (figures === undefined) {
        const text = 'connections reading writing waiting requests dropped_connections';
        reading.unread = [{ text, reason: 'there is no stub_status page' }];
      }
      return { kind: 'read', reading } satisfies Attempt;
    },
});

function readStubStatus({ status, body }: EndpointReply): Sample[] | undefined {
  const numbers = status === 200 ? STUB_STATUS.exec(body.toString('latin1'))?.slice(1).map(Number) : undefined;
  if (numbers === undefined) return undefined;
  const [connections, accepted = 0, handled = 0, requests, reading, writing, waiting] = numbers;
  return samplesOf(samples, {
    connections,
    reading,
    writing,
    waiting,
    requests,
    dropped_connections: accepted - handled,
  });
}
