import type * as z from 'zod';
import type { Role } from './fields.ts';

export interface RouteSpec {
  summary: string;
  /** The lowest role that may call it. */
  access: Role | 'public';
  query?: z.ZodType;
  body?: z.ZodType;
  reply: z.ZodType;
  /** The reply's media type, unless it is JSON. */
  mediaType?: string;
}

type Schemas = Omit<RouteSpec, 'summary' | 'access'>;

const routeFor =
  (access: RouteSpec['access']) =>
  <Given extends Schemas>(summary: string, schemas: Given) => ({ summary, access, ...schemas });

/** Each declares a route that its role may call. */
export const anyone = routeFor('public');
export const viewer = routeFor('viewer');
export const admin = routeFor('admin');
