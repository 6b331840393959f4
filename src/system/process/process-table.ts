import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { MARK_VARIABLE, type Mark, parseMark } from './mark.ts';

export interface ProcessEntry {
  pid: number;
  /** The kernel's letter, such as R, S, D or Z. */
  state: string;
  parent: number;
  group: number;
  session: number;
  /** In clock ticks since boot. With the pid, it names a process for good. */
  started: number;
}

const buffer = Buffer.allocUnsafeSlow(8192);

let ownChildrenFd: number | undefined;

/** Undefined when the process has gone, or the file is not ours to read. */
export function readKernelFile(path: string): string | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return readFromStart(fd);
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function readFromStart(fd: number): string {
  let text = '';
  for (;;) {
    const size = readSync(fd, buffer, 0, buffer.length, text.length);
    if (size === 0) return text;
    text += buffer.toString('latin1', 0, size);
  }
}

export function readEntry(pid: number): ProcessEntry | undefined {
  const stat = readKernelFile(`/proc/${pid}/stat`);
  if (!stat) return undefined;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 20);
  const [letter = '', parent, group, session] = fields;
  return {
    pid,
    // A process whose first thread has ended shows as a zombie while its other threads run.
    state: letter === 'Z' && Number(fields[17]) > 1 ? 'S' : letter,
    parent: Number(parent),
    group: Number(group),
    session: Number(session),
    started: Number(fields[19]),
  };
}

export function readEntries(pids: number[]): ProcessEntry[] {
  return pids.flatMap((pid) => readEntry(pid) ?? []);
}

export function readMark({ pid, state }: ProcessEntry): Mark | undefined {
  const limit = parseMark(/^Max file locks +(\d+)/m.exec(readKernelFile(`/proc/${pid}/limits`) ?? '')?.[1]);
  // Reading the environment of a process that is stuck on a mount can hang the reader too.
  if (limit !== undefined || state === 'D') return limit;
  const variable = readKernelFile(`/proc/${pid}/environ`)
    ?.split('\0')
    .find((pair) => pair.startsWith(`${MARK_VARIABLE}=`));
  return parseMark(variable?.slice(MARK_VARIABLE.length + 1));
}

export function allPids(): number[] {
  return numberedEntries('/proc');
}

/** The children of our main thread, which also receives the orphans. Undefined on a kernel that does not list them. */
export function ownChildren(): number[] | undefined {
  try {
    // It is read twice for each run, so it stays open.
    ownChildrenFd ??= openSync(childrenFile(process.pid, process.pid), 'r');
    return parsePids(readFromStart(ownChildrenFd));
  } catch {
    return undefined;
  }
}

export function childrenOf(pid: number): number[] {
  return numberedEntries(`/proc/${pid}/task`).flatMap((thread) =>
    parsePids(readKernelFile(childrenFile(pid, thread)) ?? ''),
  );
}

function childrenFile(pid: number, thread: number): string {
  return `/proc/${pid}/task/${thread}/children`;
}

function parsePids(text: string): number[] {
  return text === '' ? [] : text.trimEnd().split(' ').map(Number);
}

function numberedEntries(folder: string): number[] {
  try {
    return readdirSync(folder).map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

/** True while no descriptor is free. `ownChildren` may still work then, since its file stays open. */
export function cannotReadProc(): boolean {
  return readEntry(process.pid) === undefined;
}
