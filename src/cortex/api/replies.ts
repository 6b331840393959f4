import type { FastifyRequest } from 'fastify';
import { HOUR } from '../../base/text/quantity.ts';
import { digest } from '../logins/secrets.ts';
import { Refused } from '../refusal.ts';

const KEPT_MS = HOUR;
const MAX_KEPT = 1000;
const MAX_KEY_LENGTH = 200;

/** A request's `Idempotency-Key`, made distinct from the keys of other callers. */
export function idempotencyKeyOf({ headers }: FastifyRequest, who: string): string | undefined {
  const key = headers['idempotency-key'];
  if (key === undefined || key === '') return undefined;
  if (key.length > MAX_KEY_LENGTH) throw new Refused(400, `Idempotency-Key: has over ${MAX_KEY_LENGTH} characters`);
  return digest(`${who}\n${key}`);
}

/** Remembers the replies to changes, so that a request that is sent again after a lost reply changes nothing more. */
export class Replies {
  readonly #byKey = new Map<string, { request: string; reply: Promise<unknown> }>();

  /** A key's latest request is answered only once. One that failed is forgotten, and so may be tried again. */
  once(key: string, { method, url, body }: FastifyRequest, answer: () => Promise<unknown>): Promise<unknown> {
    const request = digest(JSON.stringify([key, method, url, body]));
    const known = this.#byKey.get(key);
    if (known?.request === request) return known.reply;
    const entry = { request, reply: answer() };
    this.#byKey.delete(key);
    this.#byKey.set(key, entry);
    const forget = (): boolean => this.#byKey.get(key) === entry && this.#byKey.delete(key);
    entry.reply.then(() => setTimeout(forget, KEPT_MS).unref(), forget);
    const [oldest = ''] = this.#byKey.keys();
    if (this.#byKey.size > MAX_KEPT) this.#byKey.delete(oldest);
    return entry.reply;
  }
}
