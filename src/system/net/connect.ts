import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { lookupUntil } from './lookup.ts';

export interface Connection {
  socket: Socket;
  lookupMs: number;
}

/** Connects to the first of a host's addresses that answers. Aborting the signal closes the socket, even once it is open. */
export async function connectTo(host: string, port: number, signal: AbortSignal): Promise<Connection> {
  signal.throwIfAborted();
  const began = performance.now();
  let lookupMs = 0;
  const socket = connect({ host, port, signal, lookup: lookupUntil(signal), autoSelectFamily: true });
  socket.once('lookup', () => {
    lookupMs = performance.now() - began;
  });
  // An error that comes while nothing reads the socket must not crash the agent.
  socket.on('error', () => {});
  await once(socket, 'connect');
  return { socket, lookupMs };
}
