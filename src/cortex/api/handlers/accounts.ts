import { VERSION } from '../../../base/version.ts';
import { TOKEN_COLUMNS, USER_COLUMNS } from '../../../model/api/columns.ts';
import type { accountRoutes, Session } from '../../../model/api/types.ts';
import { type Accounts, showToken, showUser } from '../../logins/accounts.ts';
import type { Caller, Sessions } from '../../logins/sessions.ts';
import { Refused } from '../../refusal.ts';
import { pageOfAudit } from '../../views/audit.ts';
import { DEFAULT_LIMIT, listOf, parseCursor } from '../paging.ts';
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

    'GET /users': async ({ query }) => listOf((await accounts.users.all()).map(showUser), USER_COLUMNS, query),
    'POST /users': ({ body, caller }) => accounts.addUser(caller, body.name, body.role, body.password),
    'PATCH /users/:name': ({ params, body, caller }) =>
      accounts.changeUser(caller, params.name, body, caller.session?.hash),
    'DELETE /users/:name': async ({ params, caller }) => {
      await accounts.removeUser(caller, params.name);
      return DONE;
    },
    'GET /tokens': async ({ query }) => listOf((await accounts.tokens.all()).map(showToken), TOKEN_COLUMNS, query),
    'POST /tokens': ({ body, caller }) => accounts.addToken(caller, body.name, body.role),
    'DELETE /tokens/:name': async ({ params, caller }) => {
      await accounts.removeToken(caller, params.name);
      return DONE;
    },
    'GET /audit': ({ query: { limit = DEFAULT_LIMIT, cursor, search } }) =>
      pageOfAudit(accounts.audit, { search, limit, before: parseCursor(cursor) }),
  };
}

function showSession({ who, role, session }: Caller): Session {
  return { mode: 'cortex', version: VERSION, user: who, role, csrf_token: session?.csrfToken };
}
