import type { Mark } from './mark.ts';
import { allPids, cannotReadProc, childrenOf, type ProcessEntry, readEntries, readMark } from './process-table.ts';

/** A started program and everything that descends from it. */
export class ProcessTree {
  /** The start time of each process seen so far, so that it is still recognised if it loses its mark and its parent. */
  private readonly seen = new Map<number, number>();
  private readonly leader: number;
  private readonly mark: Mark;

  constructor(leader: number, mark: Mark) {
    this.leader = leader;
    this.mark = mark;
  }

  /** The members still to wait for. Each is one of `roots` or below one; without roots, all of /proc is searched. */
  remaining(roots: number[] | undefined, leaderRuns: boolean): ProcessEntry[] {
    if (roots?.length === 0 && !leaderRuns) return [];
    const isMember = (entry: ProcessEntry): boolean => (leaderRuns && entry.pid === this.leader) || this.has(entry);
    const members =
      roots === undefined
        ? searchAll(isMember)
        : withDescendants(readEntries(roots).filter(isMember), (pid) => readEntries(childrenOf(pid)));
    for (const { pid, started } of members) this.seen.set(pid, started);
    // Other processes reap their own zombies. Ours are reaped soon, and may just have left us an orphan.
    const left = members.filter(({ state, parent }) => state !== 'Z' || parent === process.pid);
    if (left.length > 0) return left;
    // With no descriptor free, /proc shows nothing. The leader's group can still be signalled.
    if (!leaderRuns && !(cannotReadProc() && groupExists(this.leader))) return [];
    const pid = this.leader;
    return [{ pid, state: 'S', parent: process.pid, group: pid, session: pid, started: 0 }];
  }

  private has(entry: ProcessEntry): boolean {
    if (this.seen.get(entry.pid) === entry.started) return true;
    const mark = readMark(entry);
    // Once the leader's session is empty, its number may go to a new process, which then leads a session of its own.
    return mark === undefined ? entry.session === this.leader && entry.pid !== this.leader : mark === this.mark;
  }
}

function groupExists(group: number): boolean {
  try {
    return process.kill(-group, 0);
  } catch {
    return false;
  }
}

/** The processes on this host that match, with their descendants. */
export function searchAll(matches: (entry: ProcessEntry) => boolean): ProcessEntry[] {
  const entries = readEntries(allPids());
  const children = new Map<number, ProcessEntry[]>();
  for (const entry of entries) {
    const siblings = children.get(entry.parent);
    if (siblings === undefined) children.set(entry.parent, [entry]);
    else siblings.push(entry);
  }
  return withDescendants(entries.filter(matches), (pid) => children.get(pid) ?? []);
}

function withDescendants(roots: ProcessEntry[], children: (pid: number) => ProcessEntry[]): ProcessEntry[] {
  const found = new Map(roots.map((entry) => [entry.pid, entry]));
  for (const pid of found.keys()) {
    for (const child of children(pid)) found.set(child.pid, child);
  }
  return [...found.values()];
}
