import { isIPv6 } from 'node:net';
import { MINUTE, SECOND } from '../../base/text/quantity.ts';

/** `burst` wrong passwords are allowed at once, and then one each `everyMs`. */
interface Allowance {
  key: string;
  burst: number;
  everyMs: number;
}

export interface Attempt {
  user: string;
  address: string;
  /** Names a browser in which this user has logged in before. */
  device?: string;
}

const SWEEP_ABOVE = 10_000;

/** Rate-limits logins. A browser that the user has logged in from has its own limit, so others cannot lock it out. */
export class Attempts {
  /** When each allowance will be full again. */
  readonly #fullAt = new Map<string, number>();

  /** Uses up one attempt and returns 0, or returns the time to wait if none is left. */
  take(attempt: Attempt, now: number): number {
    const allowances = allowancesOf(attempt);
    const fullAt = (key: string): number => Math.max(now, this.#fullAt.get(key) ?? now);
    const wait = Math.max(...allowances.map(({ key, burst, everyMs }) => fullAt(key) - now - (burst - 1) * everyMs));
    if (wait > 0) return wait;
    for (const { key, everyMs } of allowances) this.#fullAt.set(key, fullAt(key) + everyMs);
    if (this.#fullAt.size > SWEEP_ABOVE)
      for (const [key, time] of this.#fullAt) if (time < now) this.#fullAt.delete(key);
    return 0;
  }

  /** Call this if the password was right, so that the attempt does not count. */
  giveBack(attempt: Attempt): void {
    for (const { key, everyMs } of allowancesOf(attempt)) this.#fullAt.set(key, (this.#fullAt.get(key) ?? 0) - everyMs);
  }
}

function allowancesOf({ user, address, device }: Attempt): Allowance[] {
  if (device !== undefined) return [{ key: `device ${device}`, burst: 10, everyMs: MINUTE }];
  return [
    { key: `address ${network(address)}`, burst: 10, everyMs: MINUTE },
    // Refills faster than one address can spend it.
    { key: `user ${user}`, burst: 20, everyMs: 15 * SECOND },
    // Keeps hashing to a tenth of one core.
    { key: 'all', burst: 30, everyMs: 2 * SECOND },
  ];
}

/** One IPv6 machine has a whole /64 to choose from. */
function network(address: string): string {
  if (!isIPv6(address) || address.includes('.')) return address;
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  return [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail].slice(0, 4).join(':');
}
