import { SILENCE_COLUMNS } from '../../../model/api/columns.ts';
import type { Silence } from '../../../model/api/types.ts';
import { isInForce } from '../../../model/silence.ts';
import { byText, findHost, probeNamed, selectHosts, type ViewContext } from '../../views/context.ts';
import { coveredBy } from '../../views/problems.ts';
import { hasEnded } from '../../watch/mutes.ts';
import { alertNamesOf, checkedScope, matcherOf, unmatchedPatterns } from '../../watch/scope.ts';
import { listOf } from '../paging.ts';
import type { Call, Handlers } from '../serve.ts';

const NAMED_HOSTS = 12;

/** The silences in force or to come, and what one would cover. */
export function silenceHandlers(context: ViewContext): Handlers<'GET /silences' | 'GET /silences/coverage'> {
  return {
    'GET /silences': ({ query, now }) => {
      const isWanted = filterOf(context, query);
      const silences = [...(context.mutes?.silences.all.values() ?? [])]
        .filter((silence) => !hasEnded(silence, now) && isWanted(silence))
        .sort((a, b) => byText(a.until, b.until));
      const page = listOf(silences, SILENCE_COLUMNS, query);
      const open = [...context.watcher.problems()];
      const items = page.items.map((one) => ({
        ...one,
        problems: isInForce(one, now) ? open.filter(coveredBy(context, one)).length : 0,
      }));
      return { ...page, items };
    },
    'GET /silences/coverage': ({ query }) => {
      const scope = checkedScope(context.fleet, query);
      const matches = matcherOf(scope);
      const hosts = selectHosts(context, {}).filter(
        (host) => matches.host(host) && alertNamesOf(host).some(matches.probe),
      );
      return {
        hosts: hosts.length,
        names: hosts.slice(0, NAMED_HOSTS).map(({ name }) => name),
        problems: [...context.watcher.problems()].filter(coveredBy(context, scope)).length,
        unmatched: unmatchedPatterns(context.fleet, scope),
      };
    },
  };
}

function filterOf(context: ViewContext, query: Call<'GET /silences'>['query']): (silence: Silence) => boolean {
  const host = query.host === undefined ? undefined : findHost(context, query.host);
  const probes = query.probe === undefined ? host && alertNamesOf(host) : [probeNamed(query.probe)];
  return (silence) => {
    if (silence.id !== (query.id ?? silence.id)) return false;
    const matches = matcherOf(silence);
    return (host === undefined || matches.host(host)) && (probes?.some(matches.probe) ?? true);
  };
}
