import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { writeReadable } from '../src/admin/install/files.ts';
import { SERVICE_FOLDERS } from '../src/base/folders.ts';
import { type Build, packageVersion } from './build.ts';
import node from './node.json' with { type: 'json' };
import type { Arch } from './registry.ts';
import { fillTemplate, sharedValues } from './template.ts';

export const DEBIAN_ARCH: Record<Arch, string> = { x64: 'amd64', arm64: 'arm64' };
const MAINTAINER = 'The probe-agent contributors <maintainers@probe-agent.invalid>';

export function changelog(build: Build): string {
  const heading = `probe-agent (${packageVersion(build)}) stable; urgency=medium`;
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
  const values: Record<string, string> = {
    ...sharedValues(build, root),
    ARCH: DEBIAN_ARCH[build.arch],
    MAINTAINER,
    SIZE: `${files.reduce((sum, file) => sum + Math.ceil(statSync(join(root, file)).size / 1024), 0)}`,
    KIT: packedKit(join(root, SERVICE_FOLDERS.kit)),
  };
  const filled = (name: string): string => fillTemplate(join('packaging/debian', name), values);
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
