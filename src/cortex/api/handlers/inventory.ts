import type { inventoryRoutes } from '../../../model/api/types.ts';
import { selectHosts, type ViewContext } from '../../views/context.ts';
import { Inventory } from '../../views/inventory.ts';
import { pageOf } from '../paging.ts';
import type { Handlers } from '../serve.ts';

export function inventoryHandlers(context: ViewContext): Handlers<keyof typeof inventoryRoutes> {
  const inventory = new Inventory(context);
  return {
    'GET /inventory': async ({ query }) => {
      const page = pageOf(selectHosts(context, query), query);
      return { ...page, items: await inventory.rows(page.items) };
    },
    'GET /inventory.csv': ({ query, http }) => {
      http.header('content-disposition', 'attachment; filename="inventory.csv"');
      return inventory.csv(selectHosts(context, query));
    },
    'GET /inventory/changes': async ({ query, now }) =>
      pageOf(await inventory.changes(selectHosts(context, query), now), query),
  };
}
