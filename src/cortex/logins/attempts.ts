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

/** Limits wrong passwords. A browser that the user has logged in from has an allowance that strangers cannot spend. */
export class Attempts {
  /** When each allowance will be whole again. */
  readonly #wholeAt = new Map<string, number>();

  /** Spends one attempt and gives 0, or spends nothing and gives the time to wait. */
  take(attempt: Attempt, now: number): number {
    const allowances = allowancesOf(attempt);
    const wholeAt = (key: string): number => Math.max(now, this.#wholeAt.get(key) ?? now);
    const wait = Math.max(...allowances.map(({ key, burst, everyMs }) => wholeAt(key) - now - (burst - 1) * everyMs));
    if (wait > 0) return wait;
    for (const { key, everyMs } of allowances) this.#wholeAt.set(key, wholeAt(key) + everyMs);
    if (this.#wholeAt.size > SWEEP_ABOVE)
      for (const [key, time] of this.#wholeAt) if (time < now) this.#wholeAt.delete(key);
    return 0;
  }

  /** The password was right. */
  giveBack(attempt: Attempt): void {
    for (const { key, everyMs } of allowancesOf(attempt))
      this.#wholeAt.set(key, (this.#wholeAt.get(key) ?? 0) - everyMs);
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
