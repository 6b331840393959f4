import type { FastifyInstance } from 'fastify';
import { scrapeReply } from '../outputs/metrics/reply.ts';
import type { HostSnapshot, MetricsSource } from '../outputs/metrics/source.ts';
import type { Identify } from './api/serve.ts';
import { isWatched } from './fleet.ts';
import { Refused } from './refusal.ts';
import type { ViewContext } from './views/context.ts';
import { isOutdated } from './views/hosts.ts';

/** Every host that is not retired, with its current status. */
export function fleetSource(site: ViewContext): MetricsSource {
  return function* (): Generator<HostSnapshot> {
    for (const host of [...site.fleet.hosts()]) {
      if (!isWatched(host)) continue;
      const isSilent = site.watcher.condition(host.name).problems.has('silent');
      const probes = Array.from(host.probes.values(), ({ config: { name, timing }, current, history }) => ({
        name,
        timing,
        result: current,
        isStale: isOutdated(site, host, name),
        lastSuccess: history.lastSuccess,
      }));
      yield { name: host.name, isUp: host.collector === undefined ? !isSilent : undefined, probes };
    }
  };
}

export function serveMetrics(app: FastifyInstance, source: MetricsSource, identify: Identify): void {
  app.get('/metrics', async (request, reply) => {
    if ((await identify(request)) === undefined)
      throw new Refused(401, 'send an API token as "Authorization: Bearer TOKEN"');
    const { headers, body } = await scrapeReply(source, request.headers['accept-encoding']);
    return reply.headers(headers).send(body);
  });
}
