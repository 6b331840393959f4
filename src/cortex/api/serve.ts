import type { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import * as z from 'zod';
import { shorten } from '../../base/text/printable.ts';
import type { RouteSpec } from '../../model/api/route.ts';
import { API_PREFIX, eachRoute } from '../../model/api/routes.ts';
import type { Done, PathParams, Routes } from '../../model/api/types.ts';
import { isSameSecret } from '../logins/secrets.ts';
import type { Caller } from '../logins/sessions.ts';
import { Refused } from '../refusal.ts';
import { isReading } from '../server/guard.ts';
import { idempotencyKeyOf, Replies } from './replies.ts';

export type Identify = (request: FastifyRequest) => Promise<Caller | undefined>;

/** A request that has been authorized and validated. */
export type Call<Key extends keyof Routes> = Omit<Routes[Key], 'reply'> & {
  params: Record<PathParams<Key>, string>;
  caller: Caller;
  now: number;
  http: FastifyReply;
  /** The same for each time that a caller sends one change, if it says so with `Idempotency-Key`. */
  idempotencyKey?: string;
};

type Answer<Key extends keyof Routes> = Key extends 'GET /events' ? Readable : Routes[Key]['reply'];
export type Handlers<Keys extends keyof Routes = keyof Routes> = {
  [Key in Keys]: (call: Call<Key>) => Answer<Key> | Promise<Answer<Key>>;
};

export const DONE: Done = { ok: true };
const EMPTY_OBJECT = z.strictObject({});

export interface ApiParts {
  /** A route without a handler answers 403, as on the read-only dashboard. */
  handlers: Partial<Handlers>;
  identify: Identify;
  beforeEach: () => void | Promise<void>;
}

export function serveApi(app: FastifyInstance, { handlers, identify, beforeEach }: ApiParts): void {
  const callers = new WeakMap<FastifyRequest, Caller>();
  const replies = new Replies();
  for (const { key, method, path, spec } of eachRoute()) {
    const handle = handlers[key] as ((call: object) => unknown) | undefined;
    app.route({
      method,
      url: API_PREFIX + path,
      exposeHeadRoute: spec.mediaType === undefined,
      // This hook runs before the body is read.
      onRequest: async (request) => {
        if (handle === undefined)
          throw new Refused(403, 'this dashboard is read-only and has no logins; a cortex has those');
        if (spec.access !== 'public') callers.set(request, authorize(request, spec, await identify(request)));
      },
      handler: async (request, http) => {
        // A form sends the fields that were left empty.
        const given = Object.entries(request.query as object).filter(([, value]) => value !== '');
        const query = parse(spec.query, Object.fromEntries(given), 'query');
        const body = parse(spec.body, request.body ?? {}, 'body');
        if (Object.values(request.params as object).some((value) => value.includes('\0'))) {
          throw new Refused(400, 'the path must not hold a NUL character');
        }
        await beforeEach();
        const caller = callers.get(request);
        const idempotencyKey = caller && !isReading(request) ? idempotencyKeyOf(request, caller.who) : undefined;
        const run = async (): Promise<unknown> =>
          handle?.({ params: request.params, query, body, caller, now: Date.now(), http, idempotencyKey });
        const answer = await (idempotencyKey === undefined ? run() : replies.once(idempotencyKey, request, run));
        return http.type(`${spec.mediaType ?? 'application/json'}; charset=utf-8`).send(answer);
      },
    });
  }
}

function authorize(request: FastifyRequest, { access }: RouteSpec, caller: Caller | undefined): Caller {
  if (caller === undefined) throw new Refused(401, 'log in, or send a valid API token');
  if (access === 'admin' && caller.role !== 'admin')
    throw new Refused(403, `only an admin may do this, and ${caller.who} is a viewer`);
  if (
    caller.session &&
    !isReading(request) &&
    !isSameSecret(String(request.headers['x-csrf-token']), caller.session.csrfToken)
  ) {
    throw new Refused(403, 'the X-CSRF-Token header is missing or wrong; reload the page');
  }
  return caller;
}

function parse(schema: z.ZodType | undefined, value: unknown, part: string): unknown {
  const parsed = (schema ?? EMPTY_OBJECT).safeParse(value, {
    error: ({ input }) => (input === undefined ? 'is required' : undefined),
  });
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Refused(400, shorten(`${issue?.path.join('.') || part}: ${issue?.message}`, 300));
}
