import { inTurn } from '../../base/in-turn.ts';
import { shorten } from '../../base/text/printable.ts';
import { MAX_PASSWORD_LENGTH } from '../../model/api/routes/accounts.ts';
import type { AuditEntry, Role, Token, User } from '../../model/api/types.ts';
import { Audit } from '../../store/accounts/audit.ts';
import { openAccounts } from '../../store/accounts/open.ts';
import { Suppressions } from '../../store/accounts/suppressions.ts';
import { type StoredToken, Tokens } from '../../store/accounts/tokens.ts';
import { type StoredUser, Users } from '../../store/accounts/users.ts';
import { executeOn, sqliteDatabase } from '../../store/cortex/embedded/sqlite-sql.ts';
import type { Sql, SqlDatabase } from '../../store/cortex/sql.ts';
import type { Database } from '../../store/sqlite/database.ts';
import { iso } from '../iso-time.ts';
import { Refused } from '../refusal.ts';
import { digest, hashPassword, newSecret } from './secrets.ts';

export const NAME: RegExp = /^[a-z\d][\w.@-]{0,63}$/i;
const MIN_PASSWORD_LENGTH = 10;

export type Actor = Pick<AuditEntry, 'who' | 'address'>;
export type AuditAction = Pick<AuditEntry, 'action' | 'target' | 'detail'>;

/** Manages users and tokens for both the API and the commands. Each change goes into the audit record. */
export class Accounts {
  readonly users: Users;
  readonly tokens: Tokens;
  readonly audit: Audit<AuditEntry>;
  readonly db: SqlDatabase;
  /** Called when the silences and acknowledgements in memory have been read again. */
  onRefresh: (() => void) | undefined;
  readonly #file: Database | undefined;
  readonly #onEntry: ((entry: AuditEntry) => void) | undefined;
  readonly #cached: Pick<Suppressions<unknown>, 'load'>[] = [];
  readonly #inTurn = inTurn();
  /** The last audit entry that memory reflects. */
  #loadedId: number | undefined;

  /** `source` is a storage's accounts, or a state folder whose accounts.db is opened in this thread. */
  constructor(source: SqlDatabase | string, onEntry?: (entry: AuditEntry) => void) {
    if (typeof source === 'string') {
      this.#file = openAccounts(source);
      this.db = sqliteDatabase(executeOn(this.#file));
    } else this.db = source;
    this.#onEntry = onEntry;
    this.users = new Users(this.db);
    this.tokens = new Tokens(this.db);
    this.audit = new Audit(this.db);
  }

  /** They are empty until the next `refresh`. Change them in `record`, which is how other cortexes notice. */
  marks<Mark>(kind: 'silence' | 'acknowledgement'): Suppressions<Mark> {
    const marks = new Suppressions<Mark>(this.db, kind);
    this.#cached.push(marks);
    return marks;
  }

  /** Reads the silences and acknowledgements again, if anyone has done anything since. */
  refresh(isForced = false): Promise<void> {
    return this.#inTurn(async () => {
      if (isForced) this.#loadedId = undefined;
      const id = await this.audit.lastId();
      if (id === this.#loadedId) return;
      for (const marks of this.#cached) await marks.load();
      this.#loadedId = id;
      this.onRefresh?.();
    });
  }

  /** Performs an action and adds it to the audit record, in one transaction. `act` must do its SQL through `tx`. */
  async record<Answer>(actor: Actor, action: AuditAction, act: (tx: Sql) => Answer | Promise<Answer>): Promise<Answer> {
    const entry = { time: iso(Date.now()), who: actor.who, ...action, address: actor.address };
    try {
      const answer = await this.db.transaction(async (tx) => {
        await new Audit(tx).add(entry);
        return act(tx);
      });
      this.#onEntry?.(entry);
      return answer;
    } finally {
      // Also after a rollback, which memory does not follow. If this fails, the next refresh makes up for it.
      if (this.#cached.length > 0) await this.refresh(true).catch(() => {});
    }
  }

  async addUser(actor: Actor, written: string, role: Role, password: string): Promise<User> {
    const name = checkedName(written);
    const user = { name, role, password_hash: await checkedHash(password), created: Date.now(), last_login: null };
    return this.record(actor, { action: 'add user', target: name, detail: role }, async (tx) => {
      if (!(await new Users(tx).add(user))) throw new Refused(409, `there is already a user named ${name}`);
      return showUser(user);
    });
  }

  async changeUser(
    actor: Actor,
    written: string,
    change: { role?: Role; password?: string },
    keptSession?: string,
  ): Promise<User> {
    const { name } = await requireUser(this.users, written);
    const { role, password } = change;
    if (role === undefined && password === undefined) throw new Refused(400, 'give a role, a password or both');
    const hash = password === undefined ? undefined : await checkedHash(password);
    const detail = [role && `role ${role}`, hash && 'new password'].filter(Boolean).join(', ');
    return this.record(actor, { action: 'change user', target: name, detail }, async (tx) => {
      const users = new Users(tx);
      if (role === 'viewer') await keepAnAdmin(users, name);
      if (role !== undefined) await users.setRole(name, role);
      if (hash !== undefined) await users.setPassword(name, hash, keptSession);
      return showUser(await requireUser(users, name));
    });
  }

  async removeUser(actor: Actor, written: string): Promise<void> {
    const { name } = await requireUser(this.users, written);
    await this.record(actor, { action: 'remove user', target: name }, async (tx) => {
      const users = new Users(tx);
      await keepAnAdmin(users, name);
      await users.remove(name);
    });
  }

  async addToken(actor: Actor, written: string, role: Role): Promise<Token & { secret: string }> {
    const name = checkedName(written);
    // The prefix lets secret scanners recognize a leaked token.
    const secret = `pat_${newSecret()}`;
    const token = { name, role, hash: digest(secret), created: Date.now(), created_by: actor.who, last_used: null };
    return this.record(actor, { action: 'add token', target: name, detail: role }, async (tx) => {
      if (!(await new Tokens(tx).add(token))) throw new Refused(409, `there is already a token named ${name}`);
      return { ...showToken(token), secret };
    });
  }

  async removeToken(actor: Actor, written: string): Promise<void> {
    const name = checkedName(written);
    await this.record(actor, { action: 'remove token', target: name }, async (tx) => {
      if (!(await new Tokens(tx).remove(name))) throw new Refused(404, `there is no token named ${name}`);
    });
  }

  /** Closes accounts.db, if it opened that itself. */
  close(): void {
    this.#file?.close();
  }
}

async function requireUser(users: Users, written: string): Promise<StoredUser> {
  const user = await users.get(checkedName(written));
  if (user === undefined) throw new Refused(404, `there is no user named ${written}`);
  return user;
}

async function keepAnAdmin(users: Users, leaving: string): Promise<void> {
  const admins = (await users.all()).filter(({ role }) => role === 'admin');
  if (admins.length === 1 && admins[0]?.name === leaving) {
    throw new Refused(409, `${leaving} is the only admin; make another one first`);
  }
}

export function showUser({ name, role, created, last_login }: StoredUser): User {
  return { name, role, created: iso(created), last_login: iso(last_login) };
}

export function showToken({ name, role, created, created_by, last_used }: StoredToken): Token {
  return { name, role, created: iso(created), created_by, last_used: iso(last_used) };
}

function checkedName(name: string): string {
  if (NAME.test(name)) return name.toLowerCase();
  throw new Refused(400, `"${shorten(name, 80)}" is no name; use up to 64 letters, digits, ".", "@", "-" and "_"`);
}

function checkedHash(password: string): Promise<string> {
  if (password.length >= MIN_PASSWORD_LENGTH && password.length <= MAX_PASSWORD_LENGTH) return hashPassword(password);
  throw new Refused(400, `a password must have ${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH} characters`);
}
