import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { needPackages } from './debian.ts';
import { type Files, writeFiles } from './files.ts';

const ENV = { PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin', HOME: '/root', LANG: 'C.UTF-8' };

export interface MachineOptions {
  hostname?: string;
  /** Debian packages beyond a bare systemd. Each set is built once, and cached. */
  packages?: string[];
  /** The Debian release, if not 12. */
  suite?: string;
  /** The path of a network namespace to join. Without one, the machine has only its own loopback. */
  network?: string;
  /** A command that ends by becoming the machine, such as one that enters a control group. */
  through?: string[];
}

/** The path of a cached Debian root, which must not be changed. */
export async function debianRoot(packages: string[], suite?: string) {
  if (process.getuid?.() !== 0) throw new Error('Booting a test machine needs root');
  needPackages('debootstrap', 'systemd-container', 'procps');
  const options = { maxBuffer: 1 << 26, env: { ...process.env, DEBIAN_SUITE: suite } };
  return (await promisify(execFile)('test/support/machine-root.sh', packages.toSorted(), options)).stdout.trim();
}

/** A throwaway Debian with a real systemd as PID 1, and no Node. Call `stop` when done. */
export async function bootMachine(options: MachineOptions = {}) {
  const { hostname = 'web1', packages = [], suite, network, through = [] } = options;
  const root = await debianRoot(packages, suite);
  const scratch = mkdtempSync(join(tmpdir(), 'probe-agent-machine-'));
  mkdirSync(join(scratch, 'changes/etc'), { recursive: true });
  writeFileSync(join(scratch, 'changes/etc/hostname'), `${hostname}\n`);
  const networkOption = network ? `--network-namespace-path=${network}` : '--private-network';
  const boot = ['test/support/machine-boot.sh', root, scratch, `--hostname=${hostname}`, networkOption];
  const machine = new Machine(scratch, [...through, ...boot]);
  await machine.boot().catch(async (error) => {
    await machine.stop();
    throw error;
  });
  return machine;
}

export class Machine {
  #scratch: string;
  #bootArguments: string[];
  #nspawn?: ChildProcess;
  /** The machine's PID 1, as the host numbers it. */
  pid = 0;

  constructor(scratch: string, bootArguments: string[]) {
    this.#scratch = scratch;
    this.#bootArguments = bootArguments;
  }

  async boot() {
    // With the death signal, a test run that is killed still shuts its machines down.
    const command = ['--pdeathsig=TERM', 'unshare', '--mount', ...this.#bootArguments];
    const nspawn = spawn('setpriv', command, { stdio: ['ignore', 'ignore', 'pipe'] });
    this.#nspawn = nspawn;
    let complaints = '';
    nspawn.stderr.on('data', (text) => {
      complaints += text;
    });
    const isUp = async () => {
      if (nspawn.exitCode !== null) throw new Error(`The machine did not boot: ${complaints}`);
      this.pid = findInit(nspawn.pid);
      return this.pid > 0 && /^(running|degraded)/.test((await this.exec('systemctl is-system-running')).stdout);
    };
    // Without vitest's helpers, since the benchmark boots machines too.
    for (const deadline = performance.now() + 120_000; !(await isUp()); await sleep(100)) {
      if (performance.now() > deadline) throw new Error(`The machine did not boot in time: ${complaints}`);
    }
  }

  /** Runs a shell command in the machine, as root. */
  exec(script: string) {
    if (this.pid === 0) throw new Error('The machine is not running');
    return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
      const command = ['--target', `${this.pid}`, '--all', 'sh', '-c', script];
      execFile('nsenter', command, { env: ENV, maxBuffer: 1 << 28 }, (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      );
    });
  }

  /** As `exec`, for a command that must succeed. Gives its output, trimmed. */
  async sh(script: string) {
    const { code, stdout, stderr } = await this.exec(`set -e; ${script}`);
    if (code !== 0) throw new Error(`${script}\nexited ${code}:\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** The journal entries that these journalctl arguments select. */
  async journal(query: string) {
    const lines = (await this.sh(`journalctl --all --output=json ${query}`)).split('\n');
    return lines.filter(Boolean).map((line) => JSON.parse(line));
  }

  /** Where the host sees a path of the machine. An absolute symlink on the way would lead back out. */
  path(inside: string) {
    if (this.pid === 0) throw new Error('The machine is not running');
    return join(`/proc/${this.pid}/root`, inside);
  }

  copyIn(from: string, to: string) {
    cpSync(from, this.path(to), { recursive: true, verbatimSymlinks: true });
  }

  write(files: Files) {
    writeFiles(this.path('/'), files);
  }

  async reboot() {
    await this.#end('SIGRTMIN+4');
    await this.boot();
  }

  /** Pulls the plug, and throws the machine away. */
  async stop() {
    await this.#end('SIGKILL');
    rmSync(this.#scratch, { recursive: true, force: true });
  }

  async #end(signal: string) {
    const nspawn = this.#nspawn;
    if (nspawn?.exitCode === null && nspawn.signalCode === null) {
      const ended = once(nspawn, 'exit');
      if (this.pid > 0) execFileSync('bash', ['-c', `kill -s ${signal} ${this.pid}`]);
      else nspawn.kill();
      await ended;
    }
    this.pid = 0;
    const list = join(this.#scratch, 'cgroups');
    const groups = existsSync(list) ? readFileSync(list, 'utf8').split('\n').filter(existsSync) : [];
    for (const group of groups) execFileSync('find', [group, '-depth', '-type', 'd', '-delete']);
  }
}

/** The child of nspawn that has become systemd, or 0. */
function findInit(nspawn?: number) {
  try {
    return Number(execFileSync('pgrep', ['--parent', `${nspawn}`, '--exact', 'systemd'], { encoding: 'utf8' }));
  } catch {
    return 0;
  }
}
