import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { lookupUntil } from './lookup.ts';

export interface Connection {
  socket: Socket;
  lookupMs: number;
}

/** Connects to the first of a host's addresses that answers. The signal ends the connection, also later. */
export async function connectTo(host: string, port: number, signal: AbortSignal): Promise<Connection> {
  signal.throwIfAborted();
  const began = performance.now();
  let lookupMs = 0;
  const socket = connect({ host, port, signal, lookup: lookupUntil(signal), autoSelectFamily: true });
  socket.once('lookup', () => {
    lookupMs = performance.now() - began;
  });
  // Whoever reads the socket gets its error. One that comes while nobody does must not end the agent.
  socket.on('error', () => {});
  await once(socket, 'connect');
  return { socket, lookupMs };
}
