import * as z from 'zod';
import { done, name, page, role, rowsQuery, time } from '../fields.ts';
import { admin, anyone, viewer } from '../route.ts';

export const MAX_PASSWORD_LENGTH = 1024;
const password = z.string().max(MAX_PASSWORD_LENGTH);

const session = z
  .strictObject({
    /** `host` is `probe-agent dashboard`: one host, read-only, with no login. */
    mode: z.enum(['cortex', 'host']),
    version: z.string(),
    user: z.string().optional(),
    role,
    csrf_token: z.string().optional(),
  })
  .meta({ id: 'Session' });
export type Session = z.infer<typeof session>;

const user = z
  .strictObject({ name: z.string(), role, created: time, last_login: time.optional() })
  .meta({ id: 'User' });
export type User = z.infer<typeof user>;

const token = z
  .strictObject({ name: z.string(), role, created: time, created_by: z.string(), last_used: time.optional() })
  .meta({ id: 'Token' });
export type Token = z.infer<typeof token>;

const auditEntry = z
  .strictObject({
    time,
    who: z.string(),
    action: z.string(),
    target: z.string().optional(),
    detail: z.string().optional(),
    address: z.string().optional(),
  })
  .meta({ id: 'AuditEntry' });
export type AuditEntry = z.infer<typeof auditEntry>;

export const accountRoutes = {
  'GET /session': viewer('Who is asking', { reply: session }),
  'POST /session': anyone('Log in', { body: z.strictObject({ user: name, password }), reply: session }),
  'DELETE /session': viewer('Log out', { reply: done }),
  'PUT /session/password': viewer("Change one's own password", {
    body: z.strictObject({ current: password, password }),
    reply: done,
  }),
  'GET /users': admin('Logins', { query: rowsQuery, reply: page(user) }),
  'POST /users': admin('Add a login', { body: z.strictObject({ name, role, password }), reply: user }),
  'PATCH /users/:name': admin("Change a login's role or password", {
    body: z.strictObject({ role: role.optional(), password: password.optional() }),
    reply: user,
  }),
  'DELETE /users/:name': admin('Remove a login', { reply: done }),
  'GET /tokens': admin('API tokens', { query: rowsQuery, reply: page(token) }),
  'POST /tokens': admin('Make an API token', {
    body: z.strictObject({ name, role }),
    reply: token.extend({ secret: z.string() }),
  }),
  'DELETE /tokens/:name': admin('Remove an API token', { reply: done }),
  'GET /audit': admin('Who did what, newest first', { query: rowsQuery.omit({ sort: true }), reply: page(auditEntry) }),
};
