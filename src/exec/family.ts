import type { Mark } from './mark.ts';
import { allPids, childrenOf, type ProcessEntry, readEntries, readMark } from './process-table.ts';

/** A started program and everything that descends from it. */
export class Family {
  /** When each member seen so far started, so that one which sheds its marks and its parent is still known. */
  private readonly seen = new Map<number, number>();
  private readonly leader: number;
  private readonly mark: Mark;

  constructor(leader: number, mark: Mark) {
    this.leader = leader;
    this.mark = mark;
  }

  /** The members, zombies included. Each is one of `roots` or below one; without roots, all of /proc is searched. */
  members(roots: number[] | undefined): ProcessEntry[] {
    if (roots?.length === 0) return [];
    const members =
      roots === undefined
        ? searchAll((entry) => this.has(entry))
        : withDescendants(
            readEntries(roots).filter((entry) => this.has(entry)),
            (pid) => readEntries(childrenOf(pid)),
          );
    for (const { pid, started } of members) this.seen.set(pid, started);
    return members;
  }

  private has(entry: ProcessEntry): boolean {
    // Once the leader's session is empty, its number may go to a new process, which then leads a session of its own.
    const inSession = entry.session === this.leader && entry.pid !== this.leader;
    if (this.seen.get(entry.pid) === entry.started) return true;
    const mark = readMark(entry);
    return mark === this.mark || (mark === undefined && inSession);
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
