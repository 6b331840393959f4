import { connect, type Socket } from 'node:net';
import { type Call, decodeReply, encodeCall, FIXED_HEADER_BYTES, messageLength, type Reply } from './dbus-message.ts';

/** As for systemctl: root talks to systemd directly, and other users through the system bus. */
const [PRIVATE_SOCKET, SYSTEM_BUS] = ['/run/systemd/private', '/run/dbus/system_bus_socket'];
const DBUS = 'org.freedesktop.DBus';
const HELLO: Call = { destination: DBUS, path: '/org/freedesktop/DBus', interface: DBUS, member: 'Hello', args: [] };
const MAX_MESSAGE_BYTES = 4 * 1024 * 1024;

/** One D-Bus connection to systemd. Once it has failed or been closed, every call is rejected. */
export class Bus {
  readonly #socket: Socket;
  readonly #signal: AbortSignal;
  readonly #waiting = new Map<number, { resolve: (reply: Reply) => void; reject: (error: unknown) => void }>();
  /** Calls wait here until the server has accepted the user: systemd can overlook one that comes with the login. */
  #unsent: Buffer[] | undefined = [];
  #received: Buffer = Buffer.alloc(0);
  #serial = 0;

  constructor(signal: AbortSignal) {
    const uid = process.geteuid?.() ?? 0;
    this.#signal = signal;
    this.#socket = connect(uid === 0 ? PRIVATE_SOCKET : SYSTEM_BUS);
    this.#socket.on('error', this.close).on('end', this.close);
    this.#socket.on('data', (bytes: Buffer) => {
      try {
        this.#receive(bytes);
      } catch {
        this.close();
      }
    });
    this.#socket.write(`\0AUTH EXTERNAL ${Buffer.from(String(uid)).toString('hex')}\r\nBEGIN\r\n`);
    if (uid !== 0) this.#unsent?.push(encodeCall(HELLO, ++this.#serial));
    if (signal.aborted) this.close();
    else signal.addEventListener('abort', this.close);
  }

  /** Gives the body of the reply. It rejects an error, and a reply whose types are not `signature`. */
  async call(call: Call, signature: string): Promise<Reply['body']> {
    const reply = await new Promise<Reply>((resolve, reject) => {
      if (this.#socket.destroyed) throw new Error('the connection is closed');
      this.#waiting.set(++this.#serial, { resolve, reject });
      const bytes = encodeCall(call, this.#serial);
      if (this.#unsent?.push(bytes) === undefined) this.#socket.write(bytes);
    });
    if (reply.isError || reply.signature !== signature) throw new Error(`${call.member} failed`);
    return reply.body;
  }

  readonly close = (): void => {
    this.#signal.removeEventListener('abort', this.close);
    this.#socket.destroy();
    for (const { reject } of this.#waiting.values()) reject(new Error('the connection was closed'));
    this.#waiting.clear();
  };

  #receive(more: Buffer): void {
    let bytes = this.#received.length === 0 ? more : Buffer.concat([this.#received, more]);
    if (this.#unsent !== undefined) {
      const lineEnd = bytes.indexOf('\n');
      this.#received = bytes;
      if (lineEnd === -1) return;
      if (bytes.toString('latin1', 0, 3) !== 'OK ') throw new Error('the user was refused');
      this.#socket.write(Buffer.concat(this.#unsent));
      this.#unsent = undefined;
      bytes = bytes.subarray(lineEnd + 1);
    }
    while (bytes.length >= FIXED_HEADER_BYTES) {
      const length = messageLength(bytes);
      if (length > MAX_MESSAGE_BYTES) throw new Error('a message is too long');
      if (length > bytes.length) break;
      const reply = decodeReply(bytes.subarray(0, length));
      if (reply !== undefined) {
        this.#waiting.get(reply.serial)?.resolve(reply);
        this.#waiting.delete(reply.serial);
      }
      bytes = bytes.subarray(length);
    }
    this.#received = bytes;
  }
}
