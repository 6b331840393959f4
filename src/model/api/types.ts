// The API's types without its code. The pages and the agent import from here, so that they do not load zod.
export type * from './fields.ts';
export type * from './routes/accounts.ts';
export type * from './routes/history.ts';
export type * from './routes/hosts.ts';
export type * from './routes/incidents.ts';
export type * from './routes/inventory.ts';
export type * from './routes/overview.ts';
export type * from './routes/probes.ts';
export type * from './routes/problems.ts';
export type * from './routes.ts';
