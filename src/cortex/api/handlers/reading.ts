import { byText, type ViewContext } from '../../views/context.ts';
import { isInForce } from '../../watch/handling.ts';
import { describeApi } from '../openapi.ts';
import { pageOf } from '../paging.ts';
import type { Handlers, Identify } from '../serve.ts';
import type { Updates } from '../updates.ts';
import { historyHandlers } from './history.ts';
import { statusHandlers } from './status.ts';

type Reading = ReturnType<typeof statusHandlers> &
  ReturnType<typeof historyHandlers> &
  Handlers<`GET /${'events' | 'silences' | 'openapi.json'}`>;

/** All that a cortex and one host's dashboard have in common. */
export function readingHandlers(context: ViewContext, updates: Updates, identify: Identify): Reading {
  return {
    ...statusHandlers(context),
    ...historyHandlers(context),
    'GET /events': ({ http }) => {
      // nginx would otherwise gather the events into large pieces.
      http.header('x-accel-buffering', 'no');
      return updates.open(() => identify(http.request) !== undefined);
    },
    'GET /silences': ({ query, now }) => {
      const silences = [...(context.handling?.silences.all.values() ?? [])].filter((silence) =>
        isInForce(silence, now),
      );
      return pageOf(
        silences.sort((a, b) => byText(a.until, b.until)),
        query,
      );
    },
    'GET /openapi.json': describeApi,
  };
}
