import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Files, writeFiles } from '../test/support/files.ts';
import { Subject } from './processes.ts';

const PROGRAM = resolve('dist/probe-agent.js');

// The shipped kit's figures must not depend on what this machine runs.
process.env.PROBE_AGENT_DISCOVER = 'off';

/** The built daemon, on a kit of these files or else the shipped one, in a folder of its own. */
export class BenchAgent {
  readonly dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  readonly state = join(this.dir, 'state');
  readonly #flags: string[];
  #subject: Subject | undefined;

  constructor(files?: Files) {
    if (files) writeFiles(join(this.dir, 'kit'), files);
    this.#flags = ['--config', files ? join(this.dir, 'kit') : resolve('etc'), '--state', this.state];
  }

  /** Resolves once it has loaded its kit. `wrapper` is a command that ends by becoming the daemon. */
  async start(wrapper: string[] = [], node = process.execPath): Promise<Subject> {
    this.#subject = new Subject([...wrapper, node, PROGRAM, 'run', ...this.#flags]);
    for (let waited = 0; !existsSync(join(this.state, 'control.sock')); waited += 20) {
      if (waited > 120_000) throw new Error(`the agent did not start:\n${this.command('check')}`);
      await sleep(20);
    }
    return this.#subject;
  }

  command(name: string, ...args: string[]): string {
    const dashes = args.includes('--') ? args.indexOf('--') : args.length;
    const words = [PROGRAM, name, ...args.toSpliced(dashes, 0, ...this.#flags)];
    return execFileSync(process.execPath, words, { encoding: 'utf8', maxBuffer: 2 ** 28 });
  }

  /** The checkpointed successes so far. A program that does nothing is cheap too, so each suite checks these. */
  successes(): number {
    const lines = ['yesterday', 'today'].map((day) => this.command('checkpoints', '--json', '--date', day)).join('');
    return [...lines.matchAll(/"count":(\d+)/g)].reduce((sum, [, count]) => sum + Number(count), 0);
  }

  async remove(): Promise<void> {
    await this.#subject?.stop();
    rmSync(this.dir, { recursive: true });
  }
}
