import { once } from 'node:events';
import { chmodSync, fchownSync, lchownSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { errorCode } from '../../base/errors.ts';
import { JOB_SOCKETS, jobSocket, SPOOL_FOLDER } from '../../model/run-units.ts';
import { Refusal } from '../../probes/jobs/trust.ts';
import type { Account } from '../../system/host/accounts.ts';

/** Makes a file in the spool for the agent to read. An exclusive create follows no link and opens no existing file. */
export function createSpoolFile(file: string, { uid, gid }: Account): number {
  mkdirSync(SPOOL_FOLDER, { recursive: true, mode: 0o700 });
  lchownSync(SPOOL_FOLDER, uid, gid);
  const fd = openSync(file, 'wx', 0o600);
  fchownSync(fd, uid, gid);
  return fd;
}

/** Listens for an agent that comes to adopt the job. Only one helper can, so a job never overlaps itself. */
export async function listenForAgent(
  probe: string,
  agent: Account,
  onAgent: (socket: Socket) => void,
): Promise<Server> {
  const path = jobSocket(probe);
  mkdirSync(JOB_SOCKETS, { recursive: true });
  chmodSync(JOB_SOCKETS, 0o755);
  const server = createServer(onAgent);
  const listen = async (): Promise<void> => {
    // From its first moment, nobody else may connect.
    const umask = process.umask(0o177);
    server.listen(path);
    process.umask(umask);
    await once(server, 'listening');
  };
  try {
    await listen();
  } catch (error) {
    if (errorCode(error) !== 'EADDRINUSE') throw error;
    if (await answers(path)) throw new Refusal(`an earlier run of ${probe} is still going`);
    rmSync(path, { force: true });
    await listen();
  }
  lchownSync(path, agent.uid, agent.gid);
  return server;
}

/** A helper that was killed leaves its socket behind. */
async function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return errorCode(error) !== 'ECONNREFUSED' && errorCode(error) !== 'ENOENT';
  } finally {
    socket.destroy();
  }
}
