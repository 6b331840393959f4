import { connect, type Socket } from 'node:net';
import type * as z from 'zod';
import { untilAborted } from '../../../base/deadline.ts';
import { errorCode } from '../../../base/errors.ts';
import { type Attempt, failed } from '../../../model/attempt.ts';
import type { Secret } from '../../../model/config.ts';
import type { OptionKinds } from '../../../model/option-kinds.ts';
import { readSecret } from '../../../system/secret.ts';
import type { Limits } from '../builtin.ts';
import { down, endpoint, hostOption, portOption, unreached } from '../target.ts';
import { ifStopped, unitOption } from './own-unit.ts';

/** Where a database server listens, and how to log in. */
export interface ServerOptions {
  host?: string | undefined;
  port: number;
  socket?: string | undefined;
  user?: string | undefined;
  password?: Secret | undefined;
  unit?: string | undefined;
}

type ServerShape = { [Key in keyof ServerOptions]-?: z.ZodType<ServerOptions[Key]> };

export const NEEDS_USER = 'give this probe "user: root", or another user who may';

/** The schema of `ServerOptions`, with the built-in's own keys beside them or in their place. */
export function serverOptions<Own extends z.ZodRawShape>(
  kinds: OptionKinds,
  port: number,
  own: Own,
): z.ZodType<ServerOptions & z.output<z.ZodObject<Own>>> {
  const shape: ServerShape = {
    host: hostOption(kinds).optional().describe('A name or an IP address. The default is `localhost`.'),
    port: portOption(kinds).default(port).describe('The port.'),
    socket: kinds.path.optional().describe('A Unix socket, in place of `host`.'),
    user: kinds.text.optional().describe("The server's account to log in as."),
    password: kinds.secret.optional().describe('Its password.'),
    unit: unitOption(kinds.text),
  };
  const schema = kinds.z.strictObject({ ...shape, ...own }) as unknown as z.ZodType<
    ServerOptions & z.output<z.ZodObject<Own>>
  >;
  return schema.refine(
    ({ host, socket }) => host === undefined || socket === undefined,
    'takes host or socket, not both',
  );
}

/** Calls `ask` with the server's address as messages give it. An error that it throws means that the server was not reached. */
export async function askServer(
  { host = 'localhost', port, socket }: ServerOptions,
  limits: Limits,
  ask: (target: string) => Promise<Attempt>,
): Promise<Attempt> {
  const target = socket ?? endpoint(host, port);
  try {
    return await ask(target);
  } catch (error) {
    return notReached(target, error, limits);
  }
}

export function hasLogin({ user, password }: ServerOptions): boolean {
  return (user ?? password) !== undefined;
}

export function passwordOf({ password }: ServerOptions): string | undefined {
  return password === undefined ? undefined : readSecret(password);
}

/** Runs `talk` on a new connection, which is closed afterwards and at the deadline. */
export async function withConnection(
  { host = 'localhost', port, socket: path, unit }: ServerOptions,
  limits: Limits,
  talk: (socket: Socket) => Promise<Attempt>,
): Promise<Attempt> {
  const stopped = await ifStopped(unit, limits);
  if (stopped) return stopped;
  const { signal } = limits;
  const { connectTo } = await import('../../../system/net/connect.ts');
  const socket = path === undefined ? (await connectTo(host, port, signal)).socket : connect(path);
  try {
    const opened = new Promise((resolve, reject) => socket.once('connect', resolve).on('error', reject));
    opened.catch(() => {});
    if (path !== undefined) await untilAborted(opened, signal);
    return await untilAborted(talk(socket), signal);
  } finally {
    socket.destroy();
  }
}

/** The attempt for an error that is not the server's own answer. */
function notReached(target: string, error: unknown, limits: Limits): Attempt {
  const code = errorCode(error);
  if (code === 'ENOENT') return down(`${target}: there is no such socket`);
  if (code === 'EACCES' && target.startsWith('/')) {
    return failed({ kind: 'missing_dependency', message: `${target} may not be opened; ${NEEDS_USER}` });
  }
  return unreached(target, error, limits);
}
