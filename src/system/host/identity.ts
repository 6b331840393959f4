import { machine } from 'node:os';
import { FileTree, ROOT_FOLDER } from './file-tree.ts';
import type { Host } from './host.ts';
import { readAddresses } from './interfaces.ts';
import { readMemory } from './proc.ts';

/** A description of a host. Reports are compared, so it has no values that change on their own. */
export type Identity = {
  hostname?: string;
  os: { id?: string; name?: string; version?: string; codename?: string; description?: string };
  kernel: { release?: string; architecture?: string };
  cpu: { vendor?: string; model?: string; sockets?: number; cores?: number; threads?: number };
  memory: { total_gib: number; swap_gib: number };
  machine: { vendor?: string; model?: string; firmware?: string; virtual?: boolean };
  addresses: ReturnType<typeof readAddresses>;
};

const HUNG_AFTER_MS = 10_000;

/** Describes a host from its files alone. */
export async function readIdentity(host: Host): Promise<Identity> {
  const line = (file: string): string | undefined => host.peek(file)?.replaceAll('\0', '').trim() || undefined;
  const { total, swapTotal } = readMemory(host);
  const cpuinfo = host.peek('proc/cpuinfo') ?? '';
  // The kernel returns the reader's own host name, which in a container is the container's.
  const named =
    host.root === '/' ? undefined : /^[^#\s]+/m.exec((await readBelowRoot(host, 'etc/hostname')) ?? '')?.[0];
  return {
    hostname: named ?? line('proc/sys/kernel/hostname'),
    os: parseOsRelease(
      (await readBelowRoot(host, 'etc/os-release')) ?? (await readBelowRoot(host, 'usr/lib/os-release')) ?? '',
    ),
    kernel: {
      release: line('proc/sys/kernel/osrelease'),
      architecture: host.live ? machine() : line('proc/sys/kernel/arch'),
    },
    cpu: parseCpuinfo(cpuinfo),
    // The exact total shifts by some pages from boot to boot.
    memory: { total_gib: gibibytes(total), swap_gib: gibibytes(swapTotal) },
    machine: {
      vendor: line('sys/class/dmi/id/sys_vendor'),
      model: line('sys/class/dmi/id/product_name') ?? line('sys/firmware/devicetree/base/model'),
      firmware: line('sys/class/dmi/id/bios_version'),
      virtual: /^flags\s*:/m.test(cpuinfo) ? / hypervisor\b/.test(cpuinfo) : undefined,
    },
    addresses: readAddresses(host),
  };
}

async function readBelowRoot(host: Host, file: string): Promise<string | undefined> {
  const tree = new FileTree(host, HUNG_AFTER_MS);
  let entry: Awaited<ReturnType<FileTree['follow']>> = ROOT_FOLDER;
  for (const name of file.split('/')) entry = entry && (await tree.follow(await tree.child(entry, name)));
  return entry?.kind === 'file' ? host.peek(entry.path) : undefined;
}

function parseOsRelease(text: string): Identity['os'] {
  const value = (key: string): string | undefined =>
    new RegExp(`^${key}=(.*)`, 'm')
      .exec(text)?.[1]
      ?.trim()
      .replace(/^(["'])(.*)\1$/, '$2')
      .replace(/\\(.)/g, '$1') || undefined;
  return {
    id: value('ID'),
    name: value('NAME'),
    version: value('VERSION_ID'),
    codename: value('VERSION_CODENAME'),
    description: value('PRETTY_NAME'),
  };
}

function parseCpuinfo(text: string): Identity['cpu'] {
  const all = (key: string): string[] =>
    [...text.matchAll(new RegExp(`^${key}[ \\t]*: *(.*)`, 'gm'))].map(([, value = '']) => value.trim());
  const sockets = all('physical id');
  const cores = all('core id').map((core, index) => `${sockets[index]} ${core}`);
  return {
    vendor: all('vendor_id')[0],
    model: all('model name')[0],
    sockets: new Set(sockets).size || undefined,
    cores: new Set(cores).size || undefined,
    threads: all('processor').length || undefined,
  };
}

function gibibytes(bytes: number): number {
  return Math.round((bytes / 2 ** 30) * 10) / 10;
}
