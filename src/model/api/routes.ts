import type * as z from 'zod';
import type { RouteSpec } from './route.ts';
import { accountRoutes } from './routes/accounts.ts';
import { historyRoutes } from './routes/history.ts';
import { hostRoutes } from './routes/hosts.ts';
import { incidentRoutes } from './routes/incidents.ts';
import { inventoryRoutes } from './routes/inventory.ts';
import { overviewRoutes } from './routes/overview.ts';
import { probeRoutes } from './routes/probes.ts';
import { problemRoutes } from './routes/problems.ts';

export const API_PREFIX = '/api/v1';

/**
 * Every route, by its method and its path below API_PREFIX. Each `:name` is one URL-encoded segment.
 * The types, access rules, validation and OpenAPI description all come from here.
 */
const ROUTES = {
  ...accountRoutes,
  ...historyRoutes,
  ...hostRoutes,
  ...incidentRoutes,
  ...inventoryRoutes,
  ...overviewRoutes,
  ...probeRoutes,
  ...problemRoutes,
};

type TypesOf<Spec> = { [Part in keyof Spec & ('query' | 'body' | 'reply')]: z.infer<Spec[Part]> };

/** The types of each route's `query`, `body` and `reply`. */
export type Routes = { [Key in keyof typeof ROUTES]: TypesOf<(typeof ROUTES)[Key]> };

/** The names of the `:name` segments in a route's path. */
export type PathParams<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | PathParams<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

export function eachRoute(): { key: keyof Routes; method: string; path: string; spec: RouteSpec }[] {
  return Object.entries(ROUTES).map(([key, spec]) => {
    const [method = '', path = ''] = key.split(' ');
    return { key: key as keyof Routes, method, path, spec };
  });
}
