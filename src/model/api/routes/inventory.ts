import * as z from 'zod';
import { hostFilter, listQuery, page, rowSearch, time } from '../fields.ts';
import { changes } from '../result-schema.ts';
import { viewer } from '../route.ts';
import { agentFields } from './hosts.ts';

/** Taken from the last successful inventory and hardware reports. Its fields are also the columns of the CSV. */
export const inventoryRow = z.strictObject({
  host: z.string(),
  ...agentFields,
  os: z.string().optional(),
  kernel: z.string().optional(),
  vendor: z.string().optional(),
  product: z.string().optional(),
  serial: z.string().optional(),
  cpu: z.string().optional(),
  cpu_threads: z.number().optional(),
  memory_bytes: z.number().optional(),
  disk_bytes: z.number().optional(),
  /** When the newest of its reports was made. */
  time: time.optional(),
});
export type InventoryRow = z.infer<typeof inventoryRow>;

const inventoryChange = z.strictObject({ host: z.string(), probe: z.string(), time, run_id: z.string(), changes });
export type InventoryChange = z.infer<typeof inventoryChange>;

/** The hosts that run one kit with one version of the agent. */
const kitRow = z.strictObject({
  kit_id: agentFields.kit_id,
  agent_version: agentFields.agent_version,
  time: time.optional().describe('When it was first deployed, or else when its files were last changed.'),
  source: z.string().optional().describe('The folder, or the repository and commit, that it was deployed from.'),
  edited: z.literal(true).optional().describe('It was changed on the host after that deploy.'),
  newest: z.boolean().describe('It is the latest of several kits with a time.'),
  hosts: z.array(z.string()),
});
export type KitRow = z.infer<typeof kitRow>;

const csvQuery = hostFilter.extend(rowSearch.shape);

export const inventoryRoutes = {
  'GET /inventory': viewer('What each host is', { query: listQuery, reply: page(inventoryRow) }),
  'GET /inventory.csv': viewer('The inventory, for a spreadsheet', {
    query: csvQuery,
    reply: z.string(),
    mediaType: 'text/csv',
  }),
  'GET /inventory/changes': viewer('Changes to the inventory, newest first', {
    query: listQuery,
    reply: page(inventoryChange),
  }),
  'GET /inventory/changes.csv': viewer('The changes, for a spreadsheet', {
    query: csvQuery,
    reply: z.string(),
    mediaType: 'text/csv',
  }),
  'GET /kits': viewer('Hosts by kit and agent version', { query: listQuery, reply: page(kitRow) }),
};
