import type { accountRoutes, Routes } from '../../../model/api/types.ts';
import type { ViewContext } from '../../views/context.ts';
import { describeApi } from '../openapi.ts';
import type { Handlers, Identify } from '../serve.ts';
import type { Updates } from '../updates.ts';
import { historyHandlers } from './history.ts';
import { incidentHandlers } from './incidents.ts';
import { inventoryHandlers } from './inventory.ts';
import { silenceHandlers } from './silences.ts';
import { statusHandlers } from './status.ts';

type ReadOnlyRoute = Exclude<Extract<keyof Routes, `GET ${string}`>, keyof typeof accountRoutes>;

/** The read-only routes, which both a cortex and one host's dashboard serve. */
export function readingHandlers(context: ViewContext, updates: Updates, identify: Identify): Handlers<ReadOnlyRoute> {
  return {
    ...statusHandlers(context),
    ...historyHandlers(context),
    ...incidentHandlers(context),
    ...inventoryHandlers(context),
    ...silenceHandlers(context),
    'GET /events': ({ http }) => {
      // nginx would otherwise buffer the events.
      http.header('x-accel-buffering', 'no');
      return updates.open(async () => (await identify(http.request)) !== undefined);
    },
    'GET /openapi.json': describeApi,
  };
}
