import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';

const MS_PER_TICK = 10;

/** The least that a Node daemon can cost. */
export function emptyTimer(node = process.execPath): Subject {
  return new Subject([node, '-e', 'setInterval(() => {}, 1000)']);
}

/** A process under measurement. */
export class Measured {
  readonly #pid: number | undefined;

  constructor(pid: number | undefined) {
    this.#pid = pid;
  }

  /** CPU time of its first thread, which in Node runs all the JavaScript. */
  mainThreadMs(): number {
    return Number.parseInt(this.#read('schedstat'), 10) / 1e6;
  }

  /** CPU time so far: of every thread, to the nanosecond, and of the children that it has reaped. */
  cpuMs(): number {
    const threads = readdirSync(`/proc/${this.#pid}/task`).map((id) => this.#read(`task/${id}/schedstat`));
    const [childUser, childSystem] = this.#read('stat').split(') ')[1].split(' ').slice(13, 15).map(Number);
    return threads.reduce(
      (sum, line) => sum + Number.parseInt(line, 10) / 1e6,
      (childUser + childSystem) * MS_PER_TICK,
    );
  }

  memoryMiB(field: 'VmRSS' | 'VmHWM' | 'RssAnon'): number {
    return Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(this.#read('status'))?.[1]) / 1024;
  }

  /** The children that it has now. */
  helpers(): Measured[] {
    const lists = readdirSync(`/proc/${this.#pid}/task`).map((id) => this.#read(`task/${id}/children`));
    return (lists.join(' ').match(/\d+/g) ?? []).map((pid) => new Measured(Number(pid)));
  }

  descriptors(): number {
    return readdirSync(`/proc/${this.#pid}/fd`).length;
  }

  #read(file: string): string {
    return readFileSync(`/proc/${this.#pid}/${file}`, 'utf8');
  }
}

/** One that the benchmark starts. */
export class Subject extends Measured {
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;

  constructor([program, ...args]: string[]) {
    const child = spawn(program, args, { stdio: 'ignore' });
    super(child.pid);
    this.#child = child;
    this.#closed = once(child, 'close');
  }

  async stop(): Promise<void> {
    this.#child.kill();
    await this.#closed;
  }
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((closed) => server.close(closed));
  return port;
}
