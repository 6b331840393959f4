import type { Socket } from 'node:net';
import { shorten } from '../../base/text/printable.ts';
import { formatDuration } from '../../base/text/quantity.ts';
import { readSecret } from '../../system/secret.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { samplesOf } from './reading.ts';
import { down, endpoint, hostOption, portOption, seconds, unreached } from './target.ts';

const samples = {
  lookup_seconds: { unit: 's', help: 'The time to resolve the name.' },
  connect_seconds: { unit: 's', help: 'The time to connect, after that.' },
  total_seconds: { unit: 's', help: 'The time from the start until the expected text, or else the connection.' },
};

const MAX_REPLY_BYTES = 64 * 1024;

export const tcp: Builtin = defineBuiltin({
  name: 'TCP',
  summary: 'Whether a TCP port accepts a connection, and what it answers.',
  samples,
  options: (kinds) =>
    kinds.z.strictObject({
      host: hostOption(kinds).describe('A name or an IP address.'),
      port: portOption(kinds).describe('The port.'),
      send: kinds.secret.optional().describe('Text to send, as it is. In double quotes, `\\r\\n` ends a line.'),
      expect: kinds.text
        .refine((text) => text !== '', 'must not be empty')
        .optional()
        .describe('Text that the first 64 KiB of the reply must contain.'),
    }),
  create:
    ({ options: { host, port, send, expect } }) =>
    async (limits) => {
      const { connectTo } = await import('../../system/net/connect.ts');
      const target = endpoint(host, port);
      let socket: Socket | undefined;
      try {
        const text = send === undefined ? undefined : readSecret(send);
        const began = performance.now();
        const connection = await connectTo(host, port, limits.signal);
        socket = connection.socket;
        const timings = {
          lookup_seconds: seconds(connection.lookupMs),
          connect_seconds: seconds(performance.now() - began - connection.lookupMs),
        };
        // A secret is read without its line end, so add one.
        if (text !== undefined) await write(socket, typeof send === 'string' ? text : `${text}\r\n`);
        const reply = expect === undefined ? undefined : await readUntil(socket, expect);
        if (expect !== undefined && !reply?.includes(expect)) {
          const when = limits.signal.aborted ? ` within ${formatDuration(limits.timeoutMs)}` : '';
          // A server may repeat what it was sent, and that may be a password.
          const got = send === undefined && reply?.length ? `; it said ${quoted(reply.toString())}` : '';
          return down(`${target}: no ${quoted(expect)} in the reply${when}${got}`, samplesOf(samples, timings));
        }
        const ms = performance.now() - began;
        const found = samplesOf(samples, { ...timings, total_seconds: seconds(ms) });
        return { kind: 'read', reading: { samples: found, message: `${target} answered in ${formatDuration(ms)}` } };
      } catch (error) {
        return unreached(target, error, limits);
      } finally {
        socket?.destroy();
      }
    },
});

function write(socket: Socket, text: string): Promise<void> {
  return new Promise((resolve, reject) => socket.write(text, (error) => (error ? reject(error) : resolve())));
}

/** The reply up to the text, the limit or the end of the connection, whatever ended it. */
function readUntil(socket: Socket, text: string): Promise<Buffer> {
  const reply = Buffer.alloc(MAX_REPLY_BYTES);
  const overlap = Buffer.byteLength(text);
  let length = 0;
  return new Promise((resolve) => {
    const done = (): void => resolve(reply.subarray(0, length));
    if (socket.destroyed) done();
    socket.on('close', done).on('data', (chunk: Buffer) => {
      const from = Math.max(0, length - overlap);
      length += chunk.copy(reply, length);
      if (length === reply.length || reply.subarray(from, length).includes(text)) done();
    });
  });
}

function quoted(text: string): string {
  return JSON.stringify(shorten(text, 80));
}
