import type { Config } from '../../../src/model/config.ts';
import type { Output } from '../history.ts';
import { type Fact, type Side, Trace, type Violation } from '../model/trace.ts';
import type { Router } from './network.ts';
import { type Process, time } from './time.ts';

/** All that is outside the daemons in one history. The history's steps change it, and the stand-ins act on it. */
export class Surroundings {
  readonly trace = new Trace();
  readonly errors: Violation[] = [];
  readonly logs: string[] = [];
  readonly processes: Partial<Record<Side, Process>> = {};
  readonly scripts = new Map<string, { outputs: Output[]; runs: string[] }>();
  readonly isDiskFull = { agent: false, cortex: false };
  /** What to close when a process ends. */
  readonly files = new Map<Process, Set<{ close(): void }>>();
  readonly plannedKills: Partial<Record<Side, { commits: number; isWritten: boolean }>> = {};
  network: 'up' | 'down' | 'losing replies' = 'up';
  areChannelsUp = true;
  /** What the agent has last loaded. */
  config: Config | undefined;
  /** The cortex's server, once it listens. */
  router: Router | undefined;

  /** What a killed process does in the rest of its turn has never happened. */
  record(fact: Fact): void {
    if (time.current?.isAlive !== false) this.trace.add(time.now, fact);
  }

  end(process: Process, wasKilled: boolean): void {
    if (!process.isAlive) return;
    const { side } = process;
    const wasDiskFull = this.isDiskFull[side] || process.hasFailedToWrite === true;
    this.trace.add(time.now, { kind: 'ended', side, wasKilled, wasDiskFull });
    process.isAlive = false;
    if (side === 'cortex') this.router?.disconnect();
    time.after(0, () => this.closeFiles(process), { side, isAlive: true });
  }

  closeFiles(process: Process): void {
    for (const file of this.files.get(process) ?? []) file.close();
    this.files.delete(process);
  }
}

export let world = new Surroundings();

export function newWorld(): Surroundings {
  world = new Surroundings();
  return world;
}
