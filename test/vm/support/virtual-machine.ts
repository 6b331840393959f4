import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { needPackages } from '../../support/debian.ts';
import { type Files, writeFiles } from '../../support/files.ts';
import { output } from '../../support/installed.ts';
import { debianRoot } from '../../support/machine.ts';
import { release } from '../../support/release.ts';

export interface BootOptions {
  /** Added to the kernel's command line. */
  kernel: string;
  /** A file that `save` wrote. The machine goes on from there, with the same options as it had. */
  resume?: string;
  /** Whether writes to the root disk are thrown away with the machine. */
  discardWrites?: boolean;
  /** More arguments for qemu. */
  devices?: string[];
}

/** A disk image of Debian 12 with the .deb installed and these files added. Call `remove` when done. */
export async function makeDisk(files: Files) {
  const root = await debianRoot(['busybox-static', 'kmod', 'mdadm', 'smartmontools']);
  needPackages('qemu-system-x86', 'e2fsprogs');
  const kernel = await output('test/vm/support/kernel.sh', []);
  const { deb } = await release();
  const folder = mkdtempSync(join(tmpdir(), 'probe-agent-vm-'));
  const [added, image] = [join(folder, 'files'), join(folder, 'disk.img')];
  writeFiles(added, files);
  await output('unshare', ['--mount', 'test/vm/support/disk.sh', root, kernel, deb, added, image]);
  return {
    folder,
    boot: (options: BootOptions) => new VirtualMachine(join(kernel, 'vmlinuz'), image, options),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}

export type Disk = Awaited<ReturnType<typeof makeDisk>>;

/** A value for qemu's `-drive`. The host's own cache outlives qemu, so a flush need not go further than that. */
export const virtioDrive = (image: string) => `file=${image},format=raw,if=virtio,cache=unsafe`;

/** An emulated PC with no network. Its serial console is the only way in or out. */
export class VirtualMachine {
  /** The whole lines that the console has printed. */
  readonly lines: string[] = [];
  /** Resolves when qemu has ended and all its output has been read. */
  readonly ended: Promise<unknown>;
  readonly #qemu: ChildProcess;
  readonly #listeners = new Set<(line: string) => void>();
  readonly #monitor: string;
  #commands = 0;

  constructor(kernel: string, image: string, { kernel: more, resume, discardWrites, devices = [] }: BootOptions) {
    const commandLine = `console=ttyS0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests ${more}`;
    this.#monitor = `${image}.monitor`;
    const args = [
      ...['-accel', 'tcg', '-cpu', 'Nehalem', '-m', '512', '-nodefaults', '-display', 'none', '-no-reboot'],
      // While the guest is busy, its clock counts instructions. A slow or loaded host then sets off none of its timeouts.
      ...['-icount', 'shift=1', '-rtc', 'clock=vm'],
      ...['-serial', 'stdio', '-monitor', `unix:${this.#monitor},server=on,wait=off`],
      ...['-kernel', kernel, '-initrd', `${image}.initrd`, '-append', commandLine],
      ...['-drive', `${virtioDrive(image)},snapshot=${discardWrites ? 'on' : 'off'}`, ...devices],
      ...(resume ? ['-incoming', `exec:cat ${resume}`] : []),
    ];
    const qemu = spawn('setpriv', ['--pdeathsig=KILL', 'qemu-system-x86_64', ...args]);
    this.#qemu = qemu;
    this.ended = once(qemu, 'close');
    qemu.stdin.on('error', () => {});
    createInterface(qemu.stderr).on('line', (line) => this.lines.push(line));
    let unfinished = '';
    qemu.stdout.setEncoding('utf8').on('data', (text) => {
      const lines = `${unfinished}${text}`.replaceAll('\r', '').split('\n');
      unfinished = lines.pop() ?? '';
      for (const line of lines) {
        if (process.env.VM_CONSOLE) process.stderr.write(`${line}\n`);
        this.lines.push(line);
        for (const listener of this.#listeners) listener(line);
      }
    });
  }

  /** The next line of the console that passes the test. */
  waitFor(isWanted: (line: string) => boolean) {
    return new Promise<string>((resolve, reject) => {
      const listener = (line: string) => {
        if (!isWanted(line)) return;
        this.#listeners.delete(listener);
        resolve(line);
      };
      this.#listeners.add(listener);
      void this.ended.then(() => reject(new Error(`The machine stopped:\n${this.lines.slice(-30).join('\n')}`)));
    });
  }

  type(line: string) {
    this.#qemu.stdin?.write(`${line}\n`);
  }

  /** Runs a script that must succeed, in a guest that has a shell on its console. Gives what it printed. */
  async sh(script: string) {
    const [first, marker] = [this.lines.length, `end-of-command-${++this.#commands} `];
    const finished = this.waitFor((line) => line.startsWith(marker));
    this.type(`(set -e\n${script}\n) </dev/null 2>&1; printf '\\n${marker}%s\\n' $?`);
    const last = await finished;
    const printed = this.lines.slice(first, this.lines.indexOf(last)).join('\n').trim();
    if (last !== `${marker}0`) throw new Error(`${script}\nexited ${last.slice(marker.length)}:\n${printed}`);
    return printed;
  }

  /** Writes the machine's memory to a file, and ends it. */
  async save(file: string) {
    const monitor = connect(this.#monitor).on('error', () => {});
    monitor.resume().write(`migrate_set_parameter max-bandwidth 10G\nmigrate "exec:cat >${file}"\nquit\n`);
    await this.ended;
  }

  /** Kills qemu, so that all that the guest had not written to its disk is lost. */
  async cutPower() {
    this.#qemu.kill('SIGKILL');
    await this.ended;
  }
}
