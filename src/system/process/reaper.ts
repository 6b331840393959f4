import { constants } from 'node:os';
import type { Exit } from './launcher.ts';
import { isOwnMark, type Mark } from './mark.ts';
import { allPids, cannotReadProc, ownChildren, readEntries, readEntry, readMark } from './process-table.ts';
import type { SystemCalls } from './system-calls.ts';

const PR_SET_CHILD_SUBREAPER = 36;
const WNOHANG = 1;

/** Collects the programs that posix_spawn started, and adopts and collects their orphans. */
export class Reaper {
  private readonly calls: SystemCalls;
  private readonly leaders = new Map<number, (exit: Exit) => void>();
  /** The run that each orphan belongs to, until it is reaped. Without this, every run would examine all orphans. */
  private readonly orphans = new Map<number, Mark>();
  private readonly status = new Int32Array(1);
  private sweeping = false;
  private sweepAgain = false;

  constructor(calls: SystemCalls) {
    this.calls = calls;
    calls.prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
    process.on('SIGCHLD', () => this.collect());
  }

  expect(leader: number, onExit: (exit: Exit) => void): void {
    this.leaders.set(leader, onExit);
  }

  /** Our children, except those that are known to belong to another run. */
  roots(leader: number, mark: Mark): number[] | undefined {
    const roots = ownChildren()?.filter((pid) =>
      this.leaders.has(pid) ? pid === leader : (this.ownerOf(pid) ?? mark) === mark,
    );
    if (roots?.length !== 0 && !this.leaders.has(leader) && cannotReadProc()) this.reapGroup(leader);
    return roots;
  }

  /** With no file descriptor free, a sweep cannot find dead orphans, and their process group would never end. */
  private reapGroup(group: number): void {
    const next = (): number => this.calls.waitpid(-group, this.status, WNOHANG);
    for (let pid = next(); pid > 0; pid = next()) this.orphans.delete(pid);
  }

  private ownerOf(pid: number): Mark | undefined {
    if (!this.orphans.has(pid)) {
      const entry = readEntry(pid);
      const mark = entry && readMark(entry);
      if (mark !== undefined && isOwnMark(mark)) this.orphans.set(pid, mark);
    }
    return this.orphans.get(pid);
  }

  private collect(): void {
    for (const [pid, onExit] of this.leaders) {
      if (!this.reap(pid)) continue;
      this.leaders.delete(pid);
      onExit(decodeStatus(this.status[0] ?? 0));
    }
    for (const pid of this.orphans.keys()) this.reap(pid);
    this.sweep();
  }

  /**
   * A zombie may be child_process's, whose exit status is not ours to take. Node collects those in the turn of the
   * event loop that follows their death, so one that is still there after that is an orphan.
   */
  private sweep(): void {
    this.sweepAgain = this.sweeping;
    if (this.sweeping) return;
    const unknown = (ownChildren() ?? allPids()).filter((pid) => !this.leaders.has(pid) && !this.orphans.has(pid));
    if (unknown.length === 0) return;
    const zombies = readEntries(unknown).filter(({ state, parent }) => state === 'Z' && parent === process.pid);
    if (zombies.length === 0) return;
    this.sweeping = true;
    afterTurns(3, () => {
      for (const { pid } of zombies) if (!this.leaders.has(pid)) this.reap(pid);
      this.sweeping = false;
      if (this.sweepAgain) this.sweep();
    });
  }

  private reap(pid: number): boolean {
    const answer = this.calls.waitpid(pid, this.status, WNOHANG);
    if (answer !== 0) this.orphans.delete(pid);
    return answer === pid;
  }
}

function afterTurns(turns: number, action: () => void): void {
  setImmediate(turns === 1 ? action : (): void => afterTurns(turns - 1, action));
}

function decodeStatus(status: number): Exit {
  const signal = status & 0x7f;
  return signal === 0
    ? { kind: 'exited', code: (status >> 8) & 0xff }
    : { kind: 'signalled', signal: signalName(signal) };
}

/** Such as `SIGKILL`. The real-time signals have only numbers. */
export function signalName(signal: number): string {
  return Object.entries(constants.signals).find(([, number]) => number === signal)?.[0] ?? `SIG${signal}`;
}
