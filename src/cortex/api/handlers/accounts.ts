import { VERSION } from '../../../base/version.ts';
import type { accountRoutes, Session } from '../../../model/api/types.ts';
import { type Accounts, showToken, showUser } from '../../logins/accounts.ts';
import type { Caller, Sessions } from '../../logins/sessions.ts';
import { Refused } from '../../refusal.ts';
import { DEFAULT_LIMIT, pageOf, parseCursor } from '../paging.ts';
import { DONE, type Handlers } from '../serve.ts';

/** Logins, tokens and the audit record. */
export function accountHandlers(accounts: Accounts, sessions: Sessions): Handlers<keyof typeof accountRoutes> {
  return {
    'GET /session': ({ caller }) => showSession(caller),
    'POST /session': async ({ body, http }) => showSession(await sessions.logIn(http, body.user, body.password)),
    'DELETE /session': async ({ caller, http }) => {
      await sessions.logOut(http, caller);
      return DONE;
    },
    'PUT /session/password': async ({ body, caller, http }) => {
      if (caller.session === undefined) throw new Refused(400, 'a token has no password');
      if (!(await sessions.verify(http.request, caller.who, body.current)))
        throw new Refused(403, 'the current password is wrong');
      await accounts.changeUser(caller, caller.who, { password: body.password }, caller.session.hash);
      return DONE;
    },

    'GET /users': async ({ query }) => pageOf((await accounts.users.all()).map(showUser), query),
    'POST /users': ({ body, caller }) => accounts.addUser(caller, body.name, body.role, body.password),
    'PATCH /users/:name': ({ params, body, caller }) =>
      accounts.changeUser(caller, params.name, body, caller.session?.hash),
    'DELETE /users/:name': async ({ params, caller }) => {
      await accounts.removeUser(caller, params.name);
      return DONE;
    },
    'GET /tokens': async ({ query }) => pageOf((await accounts.tokens.all()).map(showToken), query),
    'POST /tokens': ({ body, caller }) => accounts.addToken(caller, body.name, body.role),
    'DELETE /tokens/:name': async ({ params, caller }) => {
      await accounts.removeToken(caller, params.name);
      return DONE;
    },
    'GET /audit': async ({ query: { limit = DEFAULT_LIMIT, cursor } }) => {
      const rows = await accounts.audit.before(parseCursor(cursor) ?? Number.MAX_SAFE_INTEGER, limit + 1);
      const next = rows.length > limit ? String(rows[limit - 1]?.id) : undefined;
      return { items: rows.slice(0, limit).map(({ entry }) => entry), next };
    },
  };
}

function showSession({ who, role, session }: Caller): Session {
  return { mode: 'cortex', version: VERSION, user: who, role, csrf_token: session?.csrfToken };
}
