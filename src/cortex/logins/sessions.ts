import { createHmac } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { DAY, formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { Role } from '../../model/api/types.ts';
import { type StoredUser, Users } from '../../store/accounts/users.ts';
import type { Log } from '../../system/log/log.ts';
import { Refused } from '../refusal.ts';
import { type Accounts, type Actor, NAME } from './accounts.ts';
import { Attempts } from './attempts.ts';
import { digest, isPassword, isSameSecret, newSecret } from './secrets.ts';

const SESSION = { name: 'probe_session', lifeMs: 14 * DAY };
const NOTE_USE_MS = 10 * SECOND;
const DEVICE = { name: 'probe_device', lifeMs: 365 * DAY };

/** Who is asking. */
export interface Caller extends Actor {
  role: Role;
  /** Present for a browser, and absent for an API token. */
  session?: { hash: string; csrfToken: string };
}

/** Identifies the caller of a request, and logs browsers in and out. */
export class Sessions {
  readonly #accounts: Accounts;
  readonly #log: Log;
  readonly #attempts = new Attempts();
  /** Passwords are checked in turn, since each check takes 32 MiB. */
  #lastCheck: Promise<unknown> = Promise.resolve();

  constructor(accounts: Accounts, log: Log) {
    this.#accounts = accounts;
    this.#log = log;
  }

  async identify(request: FastifyRequest): Promise<Caller | undefined> {
    const [, bearer] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (bearer !== undefined) return this.#ofToken(bearer, request.ip);
    const secret = cookie(request, SESSION.name);
    const user = secret && (await this.#accounts.users.ofSession(digest(secret), Date.now()));
    return user ? browserCaller(user, secret, request.ip) : undefined;
  }

  async logIn(reply: FastifyReply, name: string, password: string): Promise<Caller> {
    const { request } = reply;
    const user = await this.verify(request, name, password);
    if (user === undefined) throw new Refused(401, 'the user or the password is wrong');
    const secret = newSecret();
    const caller = browserCaller(user, secret, request.ip);
    const now = Date.now();
    await this.#accounts.record(caller, { action: 'log in' }, (tx) =>
      new Users(tx).startSession(user.name, digest(secret), now, now + SESSION.lifeMs),
    );
    setCookie(reply, SESSION, secret);
    setCookie(reply, DEVICE, deviceProof(user, newSecret(12)));
    return caller;
  }

  async logOut(reply: FastifyReply, caller: Caller): Promise<void> {
    const { session } = caller;
    if (session === undefined) throw new Refused(400, 'a token has no session to end');
    await this.#accounts.record(caller, { action: 'log out' }, (tx) => new Users(tx).endSession(session.hash));
    setCookie(reply, { ...SESSION, lifeMs: 0 }, '');
  }

  /** The user, if the password is right. Past the limit of attempts it refuses without checking. */
  async verify(request: FastifyRequest, written: string, password: string): Promise<StoredUser | undefined> {
    const name = written.trim().toLowerCase();
    const user = NAME.test(name) ? await this.#accounts.users.get(name) : undefined;
    const proof = cookie(request, DEVICE.name) ?? '';
    const isKnown = user !== undefined && isSameSecret(proof, deviceProof(user, proof.split('.')[0] ?? ''));
    const attempt = { user: name, address: request.ip, device: isKnown ? proof : undefined };
    const wait = this.#attempts.take(attempt, performance.now());
    if (wait > 0) {
      const rounded = Math.ceil(wait / SECOND) * SECOND;
      throw new Refused(429, `too many wrong passwords; try again in ${formatDuration(rounded)}`, rounded);
    }
    const check = this.#lastCheck.then(() => isPassword(password, user?.password_hash));
    this.#lastCheck = check.catch(() => {});
    // The password may have been changed during the wait.
    if ((await check) && (await this.#accounts.users.get(name))?.password_hash === user?.password_hash) {
      this.#attempts.giveBack(attempt);
      return user;
    }
    // An unknown name may be a password in the wrong field.
    this.#log.write(
      'warning',
      'login_refused',
      `Refused a login as ${user?.name ?? 'an unknown user'} from ${request.ip}`,
    );
    return undefined;
  }

  async #ofToken(secret: string, address: string): Promise<Caller | undefined> {
    const token = await this.#accounts.tokens.withHash(digest(secret));
    if (token === undefined) return undefined;
    try {
      if (Date.now() - (token.last_used ?? 0) > NOTE_USE_MS)
        await this.#accounts.tokens.noteUse(token.name, Date.now());
    } catch {
      // A full disk must not keep anyone from reading.
    }
    return { who: `token:${token.name}`, role: token.role, address };
  }
}

function browserCaller({ name, role }: StoredUser, secret: string, address: string): Caller {
  return { who: name, role, address, session: { hash: digest(secret), csrfToken: digest(`csrf ${secret}`) } };
}

/** The cookie of a known browser. It needs no storage, and a new password invalidates it. */
function deviceProof({ password_hash }: StoredUser, nonce: string): string {
  return `${nonce}.${createHmac('sha256', password_hash).update(nonce).digest('base64url')}`;
}

function cookie(request: FastifyRequest, name: string): string | undefined {
  const pairs = request.headers.cookie?.split(';').map((pair) => pair.trim());
  return pairs?.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}

function setCookie(reply: FastifyReply, { name, lifeMs }: typeof SESSION, value: string): void {
  const secure = reply.request.protocol === 'https' ? '; Secure' : '';
  // Lax, so that a link from a chat or a runbook opens without a new login.
  reply.header('set-cookie', `${name}=${value}; Path=/; Max-Age=${lifeMs / SECOND}; HttpOnly; SameSite=Lax${secure}`);
}
