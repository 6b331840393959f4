import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { Accounts } from '../../src/cortex/logins/accounts.ts';
import type { Result } from '../../src/model/result.ts';
import { probeStates } from '../../src/store/probe-state.ts';
import { Store } from '../../src/store/store.ts';
import { type Files, writeFiles } from '../../test/support/files.ts';

export const USER = 'admin';
const CORTEX = 'cortex';
const KEPT_LOG_LENGTH = 3000;

/** A real cortex and real agents on loopback, in a temporary folder. Start it from the top of the checkout. */
export class Site {
  readonly dir: string = mkdtempSync(join(tmpdir(), 'probe-agent-demo-'));
  readonly password: string = randomBytes(9).toString('base64url');
  url = 'http://127.0.0.1:0';
  readonly #running = new Map<string, ChildProcess>();
  readonly #program: string;
  #isClosed = false;

  constructor(program: string = resolve('dist/probe-agent.js')) {
    this.#program = program;
  }

  write(files: Files): void {
    writeFiles(this.dir, files);
  }

  /** `yaml` is added to cortex.yaml. A later start keeps the port and the state. */
  async startCortex(yaml = ''): Promise<void> {
    const { host, port } = new URL(this.url);
    if (port === '0') {
      this.write({ 'join.token': randomBytes(32).toString('hex') });
      const accounts = new Accounts(this.#state(CORTEX));
      await accounts.addUser({ who: 'demo' }, USER, 'admin', this.password).finally(() => accounts.close());
    }
    this.write({ 'cortex-kit/cortex.yaml': `listen: ${host}\njoin_token_file: ../join.token\n${yaml}` });
    this.url = await this.serve(CORTEX, [CORTEX, '--log-format', 'json', ...this.flags(CORTEX, 'cortex-kit')]);
  }

  /** What a kit needs to reach the cortex. */
  get outputs(): string {
    return `outputs:\n  cortex: { url: "${this.url}", join_token_file: ../join.token }\n`;
  }

  /** Gives a host a past, oldest first, before its agent starts. The agent ships it as it would any backlog. */
  remember(host: string, results: Iterable<Result>): void {
    const store = Store.open(this.#state(host), () => {});
    let count = 0;
    for (const result of results) {
      const initial = { firstSeen: Date.parse(result.time), failures: 0, held: [] };
      const key = `${host}/${result.probe}`;
      if (probeStates(store.state).get(key) === undefined) probeStates(store.state).set(key, initial);
      store.add({ result, day: result.time.slice(0, 10), durable: false });
      if (++count % 500 === 0) store.commit();
    }
    store.close();
  }

  /** `kit` names a folder that `write` has filled. */
  async startAgent(host: string, kit: string, ...more: string[]): Promise<void> {
    const flags = [...this.flags(host, kit), '--host', host, ...more];
    await this.#start(host, ['run', '--log-format', 'json', ...flags], /"agent_started"/);
  }

  /** Starts a command that prints where it listens, and gives that address. */
  serve(name: string, args: string[]): Promise<string> {
    return this.#start(name, args, /http:\/\/127\.0\.0\.1:\d+/);
  }

  flags(name: string, kit: string): string[] {
    return ['--config', join(this.dir, kit), '--state', this.#state(name), '--logs', join(this.dir, 'logs', name)];
  }

  /** Stops a host's agent, or with no name the cortex. */
  async stop(name = CORTEX): Promise<void> {
    const child = this.#running.get(name);
    if (child === undefined) return;
    const ended = once(child, 'exit');
    child.kill();
    await ended;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#running.keys()].map((name) => this.stop(name)));
    rmSync(this.dir, { recursive: true, force: true });
  }

  #state(name: string): string {
    if (this.#isClosed) throw new Error('The site is closed');
    const folder = join(this.dir, 'state', name);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  }

  #start(name: string, args: string[], ready: RegExp): Promise<string> {
    const child = spawn(process.execPath, [this.#program, ...args]);
    this.#running.set(name, child);
    child.on('exit', () => this.#running.delete(name));
    return new Promise((started, failed) => {
      let log = '';
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on('line', (line) => {
          log = `${log}\n${line}`.slice(-KEPT_LOG_LENGTH);
          const [sign] = ready.exec(line) ?? [];
          if (sign !== undefined) started(sign);
        });
      }
      child.on('close', () => failed(new Error(`${name} did not start:${log}`)));
    });
  }
}
