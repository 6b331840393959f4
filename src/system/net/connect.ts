import type { LookupAddress } from 'node:dns';
import { connect, type Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { errorCode } from '../../base/errors.ts';
import { lookups } from './lookup.ts';

/** How long one address has to itself before the next is tried beside it, as RFC 8305 advises. */
const HEAD_START_MS = 250;
/** These say that this host cannot use the address, and nothing about the server. */
const UNUSABLE = new Set(['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);

export interface Connection {
  socket: Socket;
  lookupMs: number;
}

/** Connects to the first of a host's addresses that answers. Aborting the signal closes the socket, even once it is open. */
export async function connectTo(host: string, port: number, signal: AbortSignal): Promise<Connection> {
  const connection = await openConnection(host, port, signal);
  addAbortSignal(signal, connection.socket);
  return connection;
}

/** As `connectTo`, but the signal has no effect on the socket once it is open. */
export async function openConnection(host: string, port: number, signal: AbortSignal): Promise<Connection> {
  const began = performance.now();
  const addresses = await lookups.addresses(host, signal);
  const lookupMs = addresses[0]?.address === host ? 0 : performance.now() - began;
  signal.throwIfAborted();
  return { socket: await firstToAnswer(alternating(addresses), port, signal), lookupMs };
}

/** Node's own `autoSelectFamily` gives an address up when it tries the next, so it never reaches a slow server. */
function firstToAnswer(untried: string[], port: number, signal: AbortSignal): Promise<Socket> {
  const pending = new Set<Socket>();
  const errors: Error[] = [];
  let timer: NodeJS.Timeout | undefined;
  return new Promise((resolve, reject) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', onAbort);
      for (const socket of pending) socket.destroy();
      pending.clear();
    };
    const onAbort = (): void => {
      finish();
      reject(signal.reason);
    };
    const tryNext = (): void => {
      clearTimeout(timer);
      const host = untried.shift();
      if (host === undefined) {
        if (pending.size > 0) return;
        finish();
        reject(errors.find((error) => !UNUSABLE.has(errorCode(error) ?? '')) ?? errors[0]);
        return;
      }
      const socket = connect({ host, port, noDelay: true });
      pending.add(socket);
      // The listener stays, so that an error while nothing reads the socket does not crash the agent.
      socket.on('error', (error) => {
        if (!pending.delete(socket)) return;
        errors.push(error);
        tryNext();
      });
      socket.once('connect', () => {
        pending.delete(socket);
        finish();
        resolve(socket);
      });
      if (untried.length > 0) timer = setTimeout(tryNext, HEAD_START_MS);
    };
    signal.addEventListener('abort', onAbort);
    tryNext();
  });
}

/** IPv6 and IPv4 take turns, so that many dead addresses of one family do not hold up the other. */
function alternating(addresses: LookupAddress[]): string[] {
  const preferred = addresses.filter(({ family }) => family === addresses[0]?.family);
  const others = addresses.filter((address) => !preferred.includes(address));
  const inTurn = addresses.flatMap((_, index) => [preferred[index] ?? [], others[index] ?? []].flat());
  return [...new Set(inTurn.map(({ address }) => address))];
}
