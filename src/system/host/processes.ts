import { posix } from 'node:path';
import { type Host, NotAvailableError, ownHost } from './host.ts';

export interface Process {
  pid: string;
  /** The kernel's name for it, cut to 15 bytes. */
  comm: string;
  state: string;
  /** With the pid, this tells it from any later process. */
  startTicks: number;
  cpuTicks: number;
  threads: number;
}

export const TICKS_PER_SECOND = 100;
export const COMM_BYTES = 15;
const HUNG_AFTER_MS = 1000;

export function listPids(host: Host): string[] {
  const pids = host.list('proc').filter((name) => /^\d+$/.test(name));
  if (pids.length === 0) throw new NotAvailableError(`${host.path('proc')} lists no processes`);
  return pids;
}

/** Every process that has not ended. */
export function listProcesses(host: Host): Process[] {
  return listPids(host).flatMap((pid) => readProcess(host, pid) ?? []);
}

/** Undefined once it has ended. */
export function readProcess(host: Host, pid: string): Process | undefined {
  const stat = host.peek(`proc/${pid}/stat`) ?? '';
  const end = stat.lastIndexOf(')');
  const fields = stat.slice(end + 2).split(' ', 20);
  const [state = '', threads] = [fields[0], Number(fields[17] ?? 1)];
  // A main thread that has ended shows as a zombie while the other threads work on.
  if (end < 0 || state === 'X' || (state === 'Z' && threads <= 1)) return undefined;
  const comm = stat.slice(stat.indexOf('(') + 1, end);
  const cpuTicks = Number(fields[11]) + Number(fields[12]);
  return { pid, comm, state, threads, startTicks: Number(fields[19]), cpuTicks };
}

/** Its effective user, as ps shows it, and its resident memory. Undefined once it has gone. */
export function readStatus(host: Host, { pid }: Process): { uid: number; rssBytes: number } | undefined {
  const status = host.peek(`proc/${pid}/status`);
  if (status === undefined) return undefined;
  return {
    uid: Number(/^Uid:\s+\d+\s+(\d+)/m.exec(status)?.[1]),
    rssBytes: Number(/^VmRSS:\s+(\d+)/m.exec(status)?.[1] ?? 0) * 1024,
  };
}

/** These come from the process's own memory, so reading them hangs when it is stuck on a dead mount. */
export async function readArguments(host: Host, { pid }: Process, withinMs: number): Promise<string[] | undefined> {
  const answer = await host.kernel.calls.call('readFile', host.path(`proc/${pid}/cmdline`), HUNG_AFTER_MS, withinMs);
  if (answer.kind !== 'ok') return answer.kind === 'error' ? [] : undefined;
  return Buffer.from(answer.value).toString().split('\0').filter(Boolean);
}

/** The name that `comm` is the start of. Undefined when nothing shows it. */
export async function fullName(host: Host, { pid, comm }: Process, args: string[]): Promise<string | undefined> {
  // A script's name follows its interpreter and perhaps an option. A daemon may add to its name: `nginx: worker`.
  for (const argument of args.slice(0, 3)) {
    const name = argument.startsWith(comm) ? argument : posix.basename(argument);
    if (name.startsWith(comm)) return comm + name.slice(comm.length).split(/[\s:]/, 1)[0];
  }
  const link = await host.kernel.calls.call('readlink', host.path(`proc/${pid}/exe`), HUNG_AFTER_MS, HUNG_AFTER_MS);
  const program = link.kind === 'ok' ? posix.basename(link.value).replace(/ \(deleted\)$/, '') : '';
  return program.startsWith(comm) ? program : undefined;
}

export function countOwnDescriptors(): number | undefined {
  const { length } = ownHost().list('proc/self/fd');
  // One of them is the listing's own.
  return length === 0 ? undefined : length - 1;
}
