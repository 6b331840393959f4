import { afterAll, beforeAll, describe } from 'vitest';
import { type Postgres, startPostgres } from '../../support/postgres.ts';
import { testControls } from '../dashboard/controls.ts';
import { testViews } from '../dashboard/views.ts';
import { BalancedSite } from './balanced-site.ts';

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.remove());

describe.for([
  ['views', testViews],
  ['controls', testControls],
] as const)('%s, on PostgreSQL, with two cortexes behind nginx', ([, tests]) => {
  tests(Object.assign(() => '', { newSite: () => new BalancedSite(postgres.newDatabase()) }));
});
