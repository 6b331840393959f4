import { shorten } from '../../base/text/printable.ts';
import { MAX_PASSWORD_LENGTH } from '../../model/api/routes/accounts.ts';
import type { AuditEntry, Role, Token, User } from '../../model/api/types.ts';
import { Audit } from '../../store/accounts/audit.ts';
import { openAccounts } from '../../store/accounts/open.ts';
import { Suppressions } from '../../store/accounts/suppressions.ts';
import { type StoredToken, Tokens } from '../../store/accounts/tokens.ts';
import { type StoredUser, Users } from '../../store/accounts/users.ts';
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
  readonly #db: Database;
  readonly #onEntry: ((entry: AuditEntry) => void) | undefined;

  constructor(stateDir: string, onEntry?: (entry: AuditEntry) => void) {
    this.#db = openAccounts(stateDir);
    this.#onEntry = onEntry;
    this.users = new Users(this.#db);
    this.tokens = new Tokens(this.#db);
    this.audit = new Audit(this.#db);
  }

  marks<Mark>(kind: 'silence' | 'acknowledgement'): Suppressions<Mark> {
    return new Suppressions(this.#db, kind);
  }

  /** Performs an action and adds it to the audit record, in one transaction. */
  record<Answer>(actor: Actor, action: AuditAction, act: () => Answer): Answer {
    const entry = { time: iso(Date.now()), who: actor.who, ...action, address: actor.address };
    const answer = this.#db.transaction(() => {
      this.audit.add(entry);
      return act();
    });
    this.#onEntry?.(entry);
    return answer;
  }

  async addUser(actor: Actor, written: string, role: Role, password: string): Promise<User> {
    const name = checkedName(written);
    const user = { name, role, password_hash: await checkedHash(password), created: Date.now(), last_login: null };
    return this.record(actor, { action: 'add user', target: name, detail: role }, () => {
      if (!this.users.add(user)) throw new Refused(409, `there is already a user named ${name}`);
      return showUser(user);
    });
  }

  async changeUser(
    actor: Actor,
    written: string,
    change: { role?: Role; password?: string },
    keptSession?: string,
  ): Promise<User> {
    const { name } = this.#user(written);
    const { role, password } = change;
    if (role === undefined && password === undefined) throw new Refused(400, 'give a role, a password or both');
    const hash = password === undefined ? undefined : await checkedHash(password);
    const detail = [role && `role ${role}`, hash && 'new password'].filter(Boolean).join(', ');
    return this.record(actor, { action: 'change user', target: name, detail }, () => {
      if (role === 'viewer') this.#keepAnAdmin(name);
      if (role !== undefined) this.users.setRole(name, role);
      if (hash !== undefined) this.users.setPassword(name, hash, keptSession);
      return showUser(this.#user(name));
    });
  }

  removeUser(actor: Actor, written: string): void {
    const { name } = this.#user(written);
    this.record(actor, { action: 'remove user', target: name }, () => {
      this.#keepAnAdmin(name);
      this.users.remove(name);
    });
  }

  addToken(actor: Actor, written: string, role: Role): Token & { secret: string } {
    const name = checkedName(written);
    // The prefix lets secret scanners recognize a leaked token.
    const secret = `pat_${newSecret()}`;
    const token = { name, role, hash: digest(secret), created: Date.now(), created_by: actor.who, last_used: null };
    return this.record(actor, { action: 'add token', target: name, detail: role }, () => {
      if (!this.tokens.add(token)) throw new Refused(409, `there is already a token named ${name}`);
      return { ...showToken(token), secret };
    });
  }

  removeToken(actor: Actor, written: string): void {
    const name = checkedName(written);
    this.record(actor, { action: 'remove token', target: name }, () => {
      if (!this.tokens.remove(name)) throw new Refused(404, `there is no token named ${name}`);
    });
  }

  close(): void {
    this.#db.close();
  }

  #user(written: string): StoredUser {
    const user = this.users.get(checkedName(written));
    if (user === undefined) throw new Refused(404, `there is no user named ${written}`);
    return user;
  }

  #keepAnAdmin(leaving: string): void {
    const admins = this.users.all().filter(({ role }) => role === 'admin');
    if (admins.length === 1 && admins[0]?.name === leaving) {
      throw new Refused(409, `${leaving} is the only admin; make another one first`);
    }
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
