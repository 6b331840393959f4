import { constants } from 'node:os';
import type { Exit } from './launcher.ts';
import { allPids, ownChildren, readEntries } from './process-table.ts';
import type { SystemCalls } from './system-calls.ts';

const PR_SET_CHILD_SUBREAPER = 36;
const WNOHANG = 1;

/** Collects the programs that posix_spawn started, and adopts and collects their orphans. */
export class Reaper {
  private readonly calls: SystemCalls;
  private readonly leaders = new Map<number, (exit: Exit) => void>();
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

  /** Our children, but for the other runs' leaders. */
  roots(leader: number): number[] | undefined {
    return ownChildren()?.filter((pid) => pid === leader || !this.leaders.has(pid));
  }

  private collect(): void {
    for (const [pid, onExit] of this.leaders) {
      if (!this.reap(pid)) continue;
      this.leaders.delete(pid);
      onExit(decodeStatus(this.status[0] ?? 0));
    }
    this.sweep();
  }

  /**
   * A zombie may be child_process's, whose exit status is not ours to take. Node collects those in the turn of the
   * event loop that follows their death, so one that is still there after that is an orphan.
   */
  private sweep(): void {
    this.sweepAgain = this.sweeping;
    if (this.sweeping) return;
    const strangers = (ownChildren() ?? allPids()).filter((pid) => !this.leaders.has(pid));
    const zombies = readEntries(strangers).filter(({ state, parent }) => state === 'Z' && parent === process.pid);
    if (zombies.length === 0) return;
    this.sweeping = true;
    afterTurns(3, () => {
      for (const { pid } of zombies) if (!this.leaders.has(pid)) this.reap(pid);
      this.sweeping = false;
      if (this.sweepAgain) this.sweep();
    });
  }

  private reap(pid: number): boolean {
    return this.calls.waitpid(pid, this.status, WNOHANG) === pid;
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
