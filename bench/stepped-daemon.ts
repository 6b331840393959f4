import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../src/base/text/quantity.ts';
import { needPackages } from '../test/support/debian.ts';

const LONGEST_WAIT_MS = 60 * SECOND;

/** A daemon whose clocks, the monotonic one too, skip the time in which it would sleep. It uses libfaketime. */
export class SteppedDaemon {
  /** How many records of each event it has logged. */
  readonly events = new Map<string, number>();
  readonly #folder = mkdtempSync('/dev/shm/probe-agent-bench-');
  readonly #env: NodeJS.ProcessEnv;
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;
  #offsetMs = 0;

  /** `args` are Node's, and must make it log JSON lines to stdout. Its clock starts at `time`. */
  constructor(args: string[], time: number) {
    needPackages('libfaketime');
    this.#setClock(time);
    this.#env = {
      ...process.env,
      LD_PRELOAD: /.*libfaketimeMT\.so\.1$/m.exec(execFileSync('dpkg', ['-L', 'libfaketime']).toString())?.[0],
      FAKETIME_TIMESTAMP_FILE: join(this.#folder, 'clock'),
      FAKETIME_NO_CACHE: '1',
      NO_FAKE_STAT: '1',
      PROBE_AGENT_DISCOVER: 'off',
      TZ: 'UTC',
    };
    const child = spawn(process.execPath, args, { env: this.#env, stdio: ['ignore', 'pipe', 'inherit'] });
    this.#child = child;
    this.#closed = once(child, 'close');
    createInterface(child.stdout).on('line', (line) => {
      const { event } = JSON.parse(line);
      this.events.set(event, this.count(event) + 1);
    });
  }

  get now(): number {
    return Date.now() + this.#offsetMs;
  }

  count(event: string): number {
    return this.events.get(event) ?? 0;
  }

  /** Runs Node to its end on the daemon's clock, and gives what it printed. */
  command(args: string[]): string {
    return execFileSync(process.execPath, args, { env: this.#env, encoding: 'utf8' });
  }

  /** Moves the clocks forward. Resolves once the daemon has done what fell due. */
  async skipTo(time: number): Promise<void> {
    if (time > this.now) this.#setClock(time);
    // This interrupts its sleep, so that it looks at the clock.
    this.#child.kill('SIGSTOP');
    this.#child.kill('SIGCONT');
    await this.waitUntil(() => true);
  }

  /** Resolves once the condition holds and the daemon is asleep, with no child process. */
  async waitUntil(condition: () => boolean): Promise<void> {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    do {
      if (performance.now() > deadline) throw new Error(`the daemon is stuck, after ${[...this.events].join(' ')}`);
      await sleep(1);
    } while (!condition() || !this.#isAsleep());
  }

  async stop(): Promise<void> {
    this.#child.kill();
    await this.#closed;
    rmSync(this.#folder, { recursive: true });
  }

  #isAsleep(): boolean {
    const tasks = `/proc/${this.#child.pid}/task`;
    const read = (id: unknown, file: string): string => readFileSync(`${tasks}/${id}/${file}`, 'utf8');
    try {
      return (
        readdirSync(tasks).every((id) => read(id, 'stat').includes(') S ')) && read(this.#child.pid, 'children') === ''
      );
    } catch {
      // A thread has just ended.
      return false;
    }
  }

  #setClock(time: number): void {
    this.#offsetMs = time - Date.now();
    writeFileSync(join(this.#folder, 'next'), `+${this.#offsetMs / SECOND}\n`);
    renameSync(join(this.#folder, 'next'), join(this.#folder, 'clock'));
  }
}
