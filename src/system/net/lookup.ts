import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { untilAborted, waitAtMost } from '../../base/deadline.ts';
import { askProgram } from '../host/programs.ts';

/** How long a lookup waits for the one ahead of it, before it goes to a child process. */
const QUEUE_TIMEOUT_MS = 250;

type Resolve = (name: string, signal: AbortSignal) => Promise<LookupAddress[]>;

/**
 * Finds addresses as every other program on the host does. Nothing can cancel getaddrinfo, so names take turns on
 * one thread of libuv's pool. While that one is stuck, the others go to a child process, which can be ended.
 */
export class Lookups {
  readonly #inPool: Resolve;
  readonly #inChild: Resolve;
  #current: { name: string; answer: Promise<LookupAddress[]> } | undefined;

  constructor(inPool: Resolve = getaddrinfo, inChild: Resolve = getent) {
    this.#inPool = inPool;
    this.#inChild = inChild;
  }

  async addresses(name: string, signal: AbortSignal): Promise<LookupAddress[]> {
    const family = isIP(name);
    if (family !== 0) return [{ address: name, family }];
    const deadline = performance.now() + QUEUE_TIMEOUT_MS;
    while (this.#current !== undefined && this.#current.name !== name) {
      const milliseconds = deadline - performance.now();
      if (milliseconds <= 0) return this.#inChild(name, signal);
      await waitAtMost(milliseconds, Promise.allSettled([this.#current.answer]), signal);
    }
    signal.throwIfAborted();
    this.#current ??= {
      name,
      answer: this.#inPool(name, signal).finally(() => {
        this.#current = undefined;
      }),
    };
    return untilAborted(this.#current.answer, signal);
  }
}

export const lookups: Lookups = new Lookups();

async function getaddrinfo(name: string): Promise<LookupAddress[]> {
  const { lookup } = await import('node:dns/promises');
  return lookup(name, { all: true });
}

async function getent(name: string, signal: AbortSignal): Promise<LookupAddress[]> {
  const lines = (await askProgram(['getent', 'ahosts', '--', name], signal))?.split('\n') ?? [];
  const addresses = [...new Set(lines.map((line) => line.split(' ')[0] ?? ''))].filter((word) => isIP(word) !== 0);
  if (addresses.length === 0) throw Object.assign(new Error('no address'), { code: 'ENOTFOUND' });
  return addresses.map((address) => ({ address, family: isIP(address) }));
}
