import { CHANGE_COLUMNS, INVENTORY_COLUMNS, KIT_COLUMNS } from '../../../model/api/columns.ts';
import type { inventoryRoutes } from '../../../model/api/types.ts';
import { selectHosts, type ViewContext } from '../../views/context.ts';
import { Inventory } from '../../views/inventory.ts';
import { changesCsv, inventoryCsv } from '../../views/inventory-csv.ts';
import { kitsOf } from '../../views/kits.ts';
import { listOf, pageOf, selectRows } from '../paging.ts';
import type { Handlers } from '../serve.ts';

export function inventoryHandlers(context: ViewContext): Handlers<keyof typeof inventoryRoutes> {
  const inventory = new Inventory(context);
  return {
    'GET /inventory': async ({ query }) => {
      const hosts = selectHosts(context, query);
      if ((query.search ?? query.sort) !== undefined)
        return listOf(await inventory.rows(hosts), INVENTORY_COLUMNS, query);
      const page = pageOf(hosts, query);
      return { ...page, items: await inventory.rows(page.items) };
    },
    'GET /inventory.csv': async ({ query, http }) => {
      const rows = selectRows(await inventory.rows(selectHosts(context, query)), INVENTORY_COLUMNS, query);
      http.header('content-disposition', 'attachment; filename="inventory.csv"');
      return inventoryCsv(rows);
    },
    'GET /inventory/changes': async ({ query, now }) =>
      listOf(await inventory.changes(selectHosts(context, query), now), CHANGE_COLUMNS, query),
    'GET /inventory/changes.csv': async ({ query, now, http }) => {
      const rows = selectRows(await inventory.changes(selectHosts(context, query), now), CHANGE_COLUMNS, query);
      http.header('content-disposition', 'attachment; filename="inventory-changes.csv"');
      return changesCsv(rows);
    },
    'GET /kits': ({ query }) => listOf(kitsOf(context, selectHosts(context, query)), KIT_COLUMNS, query),
  };
}
