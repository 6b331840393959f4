import { chmodSync, closeSync, existsSync, openSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { EXIT, errorCode, errorMessage, UserError } from '../base/errors.ts';
import { parseJsonObject } from '../base/text/json.ts';
import type { Result } from '../model/result.ts';
import type { RunningProbe } from '../model/running.ts';
import type { OutputHealth } from '../outputs/output.ts';

const SOCKET = 'control.sock';
/** A socket's address holds 108 bytes. */
const MAX_PATH_BYTES = 100;
const MAX_REQUEST_LENGTH = 1 << 20;

/** What commands can ask of the daemon, over a socket in the state folder that only its user may open. */
export interface Control {
  health: (input: object) => Promise<Health>;
  reload: (input: object) => Promise<{ probes: number }>;
  /** Drops a discovered probe, and reloads. Only an agent has it. */
  forget?: (input: { probe: string }) => Promise<{ isFoundAgain: boolean }>;
  /** `host` picks one of a probe's remote hosts. */
  trigger: (input: { probes: string[]; force: boolean; host?: string }) => Promise<Triggered[]>;
  /** These channels have just taken a test notification. */
  channelsTested?: (input: { names: string[] }) => Promise<true>;
  /** A command has changed a silence or an acknowledgement. A cortex has none of these three. */
  mutesChanged?: (input: object) => Promise<true>;
  running?: (input: object) => Promise<RunningProbe[]>;
  /** Resolves once the runs have ended, and their results are stored. */
  cancel?: (input: { probe: string; host?: string }) => Promise<Triggered[]>;
}

export interface Health {
  pid: number;
  version: string;
  started: string;
  /** Of the kit that the running config came from. */
  kitId?: string;
  /** Why the kit was rejected. Empty while the agent runs on the current kit. */
  kitErrors: string[];
  /** Why the store cannot be written, if it cannot. */
  storeTrouble?: string;
  outputs: OutputHealth[];
  /** What else is wrong with the daemon itself, each as a sentence. */
  problems?: string[];
}

type Input<Name extends keyof Control> = Parameters<Required<Control>[Name]>[0];
type Output<Name extends keyof Control> = Awaited<ReturnType<Required<Control>[Name]>>;
type Reply = { value: unknown } | { error: string; exitCode: number };

/** Listens until the returned function is called. The caller holds the state's lock. */
export async function serveControl(stateDir: string, control: Control): Promise<() => void> {
  const path = join(stateDir, SOCKET);
  rmSync(path, { force: true });
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    readAll(socket, MAX_REQUEST_LENGTH)
      .then((request) => answer(control, request))
      .then((reply) => socket.end(JSON.stringify(reply)))
      .catch(() => socket.destroy());
  });
  const { address, release } = addressOf(stateDir);
  await new Promise<void>((resolve, reject) => server.on('error', reject).listen(address, resolve)).catch((error) => {
    release();
    throw error;
  });
  chmodSync(path, 0o600);
  return () => {
    server.close();
    release();
  };
}

export function hasControlSocket(stateDir: string): boolean {
  return existsSync(join(stateDir, SOCKET));
}

/** Asks the daemon that uses this state. Undefined if none is running. */
export async function askDaemon<Name extends keyof Control>(
  stateDir: string,
  name: Name,
  input: Input<Name>,
  timeoutMs = 0,
): Promise<Output<Name> | undefined> {
  let text: string;
  try {
    const { address, release } = addressOf(stateDir);
    const socket = connect(address).on('close', release);
    socket.setTimeout(timeoutMs, () => socket.destroy(new Error('it does not answer')));
    socket.end(JSON.stringify({ name, input }));
    text = await readAll(socket, Number.POSITIVE_INFINITY);
  } catch (error) {
    const code = errorCode(error);
    if (code === 'ENOENT' || code === 'ECONNREFUSED') return undefined;
    if (code === 'EACCES')
      throw new UserError(`no permission to reach the agent in ${stateDir}; try sudo`, EXIT.permission);
    throw new UserError(`cannot reach the agent: ${errorMessage(error)}`, EXIT.unavailable);
  }
  const reply = parseJsonObject(text) as Reply | undefined;
  if (reply === undefined) throw new UserError('the agent stopped before it answered', EXIT.unavailable);
  if ('error' in reply) throw new UserError(String(reply.error), reply.exitCode);
  return reply.value as Output<Name>;
}

async function answer(control: Control, request: string): Promise<Reply> {
  try {
    const { name, input }: { name: keyof Control; input: never } = JSON.parse(request);
    if (!Object.hasOwn(control, name)) throw new UserError('the running agent is too old for this; restart it');
    return { value: await control[name]?.(input) };
  } catch (error) {
    return { error: errorMessage(error), exitCode: error instanceof UserError ? error.exitCode : EXIT.software };
  }
}

function readAll(socket: Socket, maxLength: number): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    socket.setEncoding('utf8').on('error', reject);
    socket.on('end', () => resolve(text));
    socket.on('data', (chunk) => {
      text += chunk;
      if (text.length > maxLength) socket.destroy(new Error('the request is too long'));
    });
  });
}

/** A folder whose path is too long for a socket is reached through a descriptor. */
function addressOf(stateDir: string): { address: string; release: () => void } {
  const path = join(stateDir, SOCKET);
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return { address: path, release: () => {} };
  const folder = openSync(stateDir, 'r');
  return { address: `/proc/self/fd/${folder}/${SOCKET}`, release: () => closeSync(folder) };
}

/** `host` names a remote host. A probe that was not run has no result. */
export interface Triggered {
  probe: string;
  host?: string;
  result?: Result;
}
