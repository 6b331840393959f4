import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../src/base/errors.ts';
import node from './node.json' with { type: 'json' };

export const ARCHES = ['x64', 'arm64'] as const;
export type Arch = (typeof ARCHES)[number];

interface Pin {
  version: string;
  integrity: string;
}

/** The folder of the Node that the packages bring along. */
export function fetchNode(arch: Arch): string {
  return fetchPackage(`node-linux-${arch}`, { version: node.version, integrity: node.integrity[arch] });
}

/** npm installs koffi's binary only for the processor that it runs on. */
export function fetchKoffiBinary(arch: Arch): string {
  const name = `@koromix/koffi-linux-${arch}`;
  return fetchPackage(name, JSON.parse(readFileSync('package-lock.json', 'utf8')).packages[`node_modules/${name}`]);
}

/** Unpacks a package into the user's cache, once. None of its scripts runs. */
function fetchPackage(name: string, { version, integrity }: Pin): string {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'probe-agent/packages');
  const folder = join(cache, `${name.replace('/', '-')}-${version}`);
  if (existsSync(folder)) return folder;

  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${folder}.part-`);
  try {
    const pack = ['pack', '--loglevel=error', '--ignore-scripts', `${name}@${version}`];
    execFileSync('npm', pack, { cwd: draft, stdio: ['ignore', 'ignore', 'inherit'] });
    const tarball = join(draft, ...readdirSync(draft));
    const found = `sha512-${createHash('sha512').update(readFileSync(tarball)).digest('base64')}`;
    if (found !== integrity) throw new UserError(`${name}@${version} has the checksum ${found}, not ${integrity}`);
    execFileSync('tar', ['-xzf', tarball, '--no-same-owner', '--exclude=package/include'], { cwd: draft });
    // Another build may have been quicker.
    if (!existsSync(folder)) renameSync(join(draft, 'package'), folder);
    return folder;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** The executable of the bundled Node for this machine. */
export function bundledNode(): string {
  const arch = ARCHES.find((name) => name === process.arch);
  if (arch === undefined) throw new Error(`No Node is bundled for ${process.arch}`);
  return join(fetchNode(arch), 'bin/node');
}
