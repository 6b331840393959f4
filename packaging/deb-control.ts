import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { writeReadable } from '../src/admin/install/files.ts';
import { starterHostFile } from '../src/admin/install/starter-kit.ts';
import { SERVICE_FOLDERS } from '../src/base/folders.ts';
import type { Build } from './build.ts';
import node from './node.json' with { type: 'json' };
import type { Arch } from './registry.ts';

export const DEBIAN_ARCH: Record<Arch, string> = { x64: 'amd64', arm64: 'arm64' };
const MAINTAINER = 'The probe-agent contributors <maintainers@probe-agent.invalid>';

/** To dpkg, it is a tilde that puts 1.0.0-rc.1 before 1.0.0. */
export function debianVersion({ version }: Build): string {
  return version.replaceAll('-', '~');
}

export function changelog(build: Build): string {
  const heading = `probe-agent (${debianVersion(build)}) stable; urgency=medium`;
  const signature = ` -- ${MAINTAINER}  ${build.date.toUTCString().replace('GMT', '+0000')}`;
  return `${heading}\n\n  * Version ${build.version}, with Node ${node.version}.\n\n${signature}\n`;
}

/** Adds DEBIAN/ to a finished tree. */
export function writeControlFiles(build: Build, root: string): void {
  const files = execFileSync('find', ['-type', 'f', '-printf', '%P\\n'], { cwd: root, encoding: 'utf8' })
    .trim()
    .split('\n')
    .sort();
  const isConffile = (file: string): boolean => file.startsWith('etc/');
  const md5 = (file: string): string =>
    createHash('md5')
      .update(readFileSync(join(root, file)))
      .digest('hex');
  const list = (folder: string): string =>
    readdirSync(join(root, 'usr/lib', folder))
      .sort()
      .join(' ');
  const values: Record<string, string> = {
    VERSION: debianVersion(build),
    ARCH: DEBIAN_ARCH[build.arch],
    MAINTAINER,
    SIZE: `${files.reduce((sum, file) => sum + Math.ceil(statSync(join(root, file)).size / 1024), 0)}`,
    UNITS: list('systemd/system'),
    SYSUSERS: list('sysusers.d'),
    HOSTFILE: starterHostFile('$host').trimEnd(),
    KIT: packedKit(join(root, SERVICE_FOLDERS.kit)),
  };
  const template = (name: string): string => readFileSync(join('packaging/debian', name), 'utf8');
  // A maintainer script runs when the package's files may not be there, so each carries what it shares.
  const filled = (name: string): string =>
    template(name)
      .replace('. packaging/debian/shared.sh\n', () => template('shared.sh'))
      .replace(/@([A-Z]+)@/g, (mark, key) => values[key] ?? mark);
  const write = (name: string, text: string, mode?: number): void =>
    writeReadable(join(root, 'DEBIAN', name), text, mode);

  write('control', filled('control'));
  write('conffiles', files.flatMap((file) => (isConffile(file) ? `/${file}\n` : [])).join(''));
  write('md5sums', files.flatMap((file) => (isConffile(file) ? [] : `${md5(file)}  ${file}\n`)).join(''));
  for (const script of ['preinst', 'postinst', 'prerm', 'postrm']) write(script, filled(script), 0o755);
}

function packedKit(kit: string): string {
  const sameEachTime = ['--sort=name', '--owner=0', '--group=0', '--numeric-owner', '--mtime=@0'];
  const archive = execFileSync('tar', ['-cz', ...sameEachTime, '.'], { cwd: kit });
  return archive.toString('base64').replace(/.{76}(?=.)/g, '$&\n');
}
