import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { needPackages } from './debian.ts';
import { type Files, writeFiles } from './files.ts';

const PASSWD = `root:*:0:0::/root:/bin/bash
reader:*:4242:4242::/home/reader:/bin/sh
locked:*:4243:4243::/:/usr/sbin/nologin
sshd:*:4244:65534::/run/sshd:/usr/sbin/nologin
`;
const SSHD_CONFIG = `HostKey /mnt/etc/host_key
AuthorizedKeysFile /mnt/etc/authorized_keys
StrictModes no
PidFile none
LogLevel VERBOSE
MaxStartups 100
Subsystem sftp internal-sftp
`;

export interface HostOptions {
  /** What the network's known_hosts says of its key. */
  key?: 'known' | 'unknown' | 'changed';
  /** Whether it accepts the network's login key. */
  authorized?: boolean;
  /** Below /root, /home, /tmp, /var/tmp or /var/log, which are its own. The rest of its files are this machine's. */
  files?: Files;
  /** Shell commands that run in its namespaces before sshd does, such as further mounts. */
  prepare?: string;
}

export type SshHost = Awaited<ReturnType<SshNetwork['addHost']>>;

const run = promisify(execFile);
const read = (path: string) => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : '');

/**
 * A private network with no way out, which this machine reaches through one interface. Each namespace lives only as
 * long as a child of this process, so a killed test leaves none. Call `stop` when done. It needs root.
 */
export async function startSshNetwork() {
  if (process.getuid?.() !== 0) throw new Error('Test hosts in network namespaces need root');
  needPackages('openssh-server', 'openssh-client', 'iproute2', 'procps');
  const network = new SshNetwork();
  await network.open().catch(async (error) => {
    await network.stop();
    throw error;
  });
  return network;
}

export class SshNetwork {
  readonly dir = fs.mkdtempSync(join(tmpdir(), 'probe-agent-ssh-'));
  /** An ssh config that knows each host by name, and logs in as root with `identity`. */
  readonly config = join(this.dir, 'ssh_config');
  readonly identity = join(this.dir, 'identity');
  readonly knownHosts = join(this.dir, 'known_hosts');
  /** Within the range that is set aside for benchmarks. */
  readonly #subnet = `198.${18 + randomInt(2)}.${randomInt(256)}`;
  /** This machine's address on the network. */
  readonly address = `${this.#subnet}.1`;
  readonly #children: ChildProcess[] = [];
  #switch = 0;
  #last = 1;

  async open() {
    await makeKey(this.identity);
    fs.writeFileSync(this.knownHosts, '');
    const own = [`IdentityFile ${this.identity}`, `UserKnownHostsFile ${this.knownHosts}`, 'IdentitiesOnly yes'];
    fs.writeFileSync(this.config, `${[...own, 'GlobalKnownHostsFile /dev/null', 'User root'].join('\n')}\n`);
    this.#switch = await this.#unshare(['sleep', 'infinity']);
    await ip(this.#switch, 'link add switch type bridge', 'link set switch up');
    await this.#plug(process.pid, `pa${this.#subnet.replaceAll('.', '-')}`, 1);
  }

  /** A name in the config whose address nothing answers on. `addHost` can bring it up later. */
  addName(name: string) {
    const known = new RegExp(`^Host ${name}\n  HostName (.*)`, 'm').exec(read(this.config))?.[1];
    if (known !== undefined) return known;
    const address = `${this.#subnet}.${++this.#last}`;
    fs.appendFileSync(this.config, `Host ${name}\n  HostName ${address}\n`);
    return address;
  }

  /** A named and connected namespace with nothing in it, for `bootMachine({ network })`. */
  async addNamespace(name: string) {
    const address = this.addName(name);
    const pid = await this.#unshare(['sleep', 'infinity']);
    await this.#plug(pid, 'eth0', Number(address.split('.')[3]));
    return { address, network: `/proc/${pid}/ns/net` };
  }

  /** Puts a host's public key into known_hosts. */
  trust(address: string, publicKey: string) {
    fs.appendFileSync(this.knownHosts, `${address} ${publicKey.trim()}\n`);
  }

  /** A real sshd, with its own network, processes, host name and writable folders. Its users are root and reader. */
  async addHost(name: string, { key = 'known', authorized = true, files = {}, prepare }: HostOptions = {}) {
    const address = this.addName(name);
    const root = join(this.dir, 'hosts', name);
    const path = (inside: string) => join(root, inside);
    const authorize = () => fs.copyFileSync(`${this.identity}.pub`, path('etc/authorized_keys'));
    writeFiles(root, {
      'etc/passwd': PASSWD,
      'etc/sshd_config': SSHD_CONFIG,
      ...(prepare && { 'etc/prepare': prepare }),
    });
    for (const folder of ['root', 'home/reader', 'var/log', 'var/tmp', 'tmp']) {
      fs.mkdirSync(path(folder), { recursive: true });
      if (/tmp|reader/.test(folder)) fs.chmodSync(path(folder), 0o1777);
    }
    writeFiles(root, files);
    if (authorized) authorize();
    const publicKey = await makeKey(path('etc/host_key'));
    if (key !== 'unknown') this.trust(address, key === 'known' ? publicKey : read(`${this.identity}.pub`));

    const isolation = ['--uts', '--pid', '--mount-proc', '--kill-child'];
    const pid = await this.#unshare([...isolation, 'test/support/ssh-host.sh', root, name]);
    await this.#plug(pid, 'eth0', Number(address.split('.')[3]));
    await until(`the sshd of ${name}`, () => read(path('sshd.log')).includes('Server listening'));
    const sshd = read(`/proc/${pid}/task/${pid}/children`).trim();
    return {
      name,
      address,
      publicKey,
      path,
      authorize,
      write: (more: Files) => writeFiles(root, more),
      /** How many connections it has had. */
      connections: () => read(path('sshd.log')).match(/^Connection from /gm)?.length ?? 0,
      /** The command lines of all that runs on it, apart from sshd. */
      processes: () =>
        execFileSync('nsenter', ['--target', sshd, '--pid', '--mount', 'ps', '-eww', '-o', 'args='], {
          encoding: 'utf8',
        })
          .split('\n')
          .filter((line) => line !== '' && !/^(\[?sshd|ps -eww)/.test(line)),
      /** Pulls or replugs its cable. */
      setLink: (state: 'up' | 'down') => ip(this.#switch, `link set port${address.split('.')[3]} ${state}`),
    };
  }

  async stop() {
    const running = this.#children.filter((child) => child.exitCode === null && child.signalCode === null);
    await Promise.all(running.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
    fs.rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }

  async #unshare(command: string[]) {
    const child = spawn('setpriv', ['--pdeathsig=KILL', 'unshare', '--net', ...command], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    this.#children.push(child);
    const ours = fs.readlinkSync('/proc/self/ns/net');
    await until('a network namespace', () => fs.readlinkSync(`/proc/${child.pid}/ns/net`) !== ours);
    return child.pid as number;
  }

  async #plug(pid: number, device: string, number: number) {
    const port = `port${number}`;
    await ip(
      this.#switch,
      `link add ${port} type veth peer name ${device} netns ${pid}`,
      `link set ${port} master switch up`,
    );
    const loopback = pid === process.pid ? [] : ['link set lo up'];
    await ip(pid, `address add ${this.#subnet}.${number}/24 dev ${device}`, `link set ${device} up`, ...loopback);
  }
}

async function ip(pid: number, ...commands: string[]) {
  const running = run('nsenter', [`--net=/proc/${pid}/ns/net`, 'ip', '-batch', '-']);
  running.child.stdin?.end(`${commands.join('\n')}\n`);
  await running;
}

async function makeKey(path: string) {
  await run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', '', '-f', path]);
  return read(`${path}.pub`);
}

async function until(what: string, isReady: () => boolean) {
  for (const end = Date.now() + 60_000; !isReady(); await sleep(10)) {
    if (Date.now() > end) throw new Error(`Gave up waiting for ${what}`);
  }
}
