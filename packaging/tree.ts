import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { copyReadable, makeFolder, writeReadable } from '../src/admin/install/files.ts';
import { INSTALLED } from '../src/admin/install/layout.ts';
import { SERVICE_FOLDERS } from '../src/base/folders.ts';
import type { Build } from './build.ts';

const HOME = '/usr/lib/probe-agent';
export const DOC = 'usr/share/doc/probe-agent';

/** Lays out, below `root`, the files that both the .deb and the .rpm install. */
export function placeFiles(build: Build, root: string): void {
  placeProgram(build, root);
  placeKit(build.program, join(root, SERVICE_FOLDERS.kit));
  placeSystemdFiles(join(build.program, 'systemd'), root);
}

function placeProgram(build: Build, root: string): void {
  const home = join(root, HOME);
  copyReadable(build.program, home);
  renameSync(join(home, 'share'), join(root, 'usr/share'));
  for (const name of readdirSync(home).filter((part) => ['docs', 'README.md'].includes(part))) {
    renameSync(join(home, name), join(root, DOC, name));
  }
  // The manual links to these.
  for (const name of ['contrib', 'etc', 'probes', 'systemd'])
    symlinkSync(`../../../lib/probe-agent/${name}`, join(root, DOC, name));
  makeFolder(join(root, 'usr/bin'));
  symlinkSync('../lib/probe-agent/bin/probe-agent', join(root, 'usr/bin/probe-agent'));

  const manPage = join(root, 'usr/share/man/man1/probe-agent.1');
  writeFileSync(`${manPage}.gz`, gzipSync(readFileSync(manPage), { level: 9 }));
  rmSync(manPage);
}

function placeKit(program: string, kit: string): void {
  copyReadable(join(program, 'etc'), kit);
  copyReadable(join(program, 'probes'), join(kit, 'probes'));
  // Unlike Git, a package keeps an empty folder.
  execFileSync('find', [kit, '-name', '.keep', '-delete']);
}

function placeSystemdFiles(folder: string, root: string): void {
  const places: Record<string, (name: string) => string> = {
    '.service': (name) => `systemd/system/${name}`,
    '.socket': (name) => `systemd/system/${name}`,
    '.timer': (name) => `systemd/system/${name}`,
    '.catalog': (name) => `systemd/catalog/${name}`,
    '.sysusers': (name) => `sysusers.d/${name.replace(/sysusers$/, 'conf')}`,
  };
  for (const name of readdirSync(folder)) {
    const place = places[extname(name)];
    if (place === undefined)
      throw new Error(`The packages have no place for systemd/${name}; add one in packaging/tree.ts`);
    const text = readFileSync(join(folder, name), 'utf8').replaceAll(INSTALLED.current, HOME);
    writeReadable(join(root, 'usr/lib', place(name)), text);
  }
}
