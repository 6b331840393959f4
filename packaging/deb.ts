import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { copyReadable, makeFolder, writeReadable } from '../src/admin/install/files.ts';
import { INSTALLED } from '../src/admin/install/layout.ts';
import { SERVICE_FOLDERS } from '../src/base/folders.ts';
import type { Build } from './build.ts';
import { changelog, DEBIAN_ARCH, debianVersion, writeControlFiles } from './deb-control.ts';

const HOME = '/usr/lib/probe-agent';
const DOC = 'usr/share/doc/probe-agent';

export function writeDeb(build: Build, out: string): string {
  const stage = mkdtempSync(join(tmpdir(), 'probe-agent-deb-'));
  const root = join(stage, 'root');
  try {
    placeProgram(build, root);
    placeKit(build.program, join(root, SERVICE_FOLDERS.kit));
    placeSystemdFiles(join(build.program, 'systemd'), root);
    writeControlFiles(build, root);
    const file = join(out, `probe-agent_${debianVersion(build)}_${DEBIAN_ARCH[build.arch]}.deb`);
    // Every supported dpkg reads xz.
    execFileSync('dpkg-deb', ['--root-owner-group', build.fast ? '-Znone' : '-Zxz', '--build', root, file], {
      env: { ...process.env, SOURCE_DATE_EPOCH: `${Math.floor(build.date.getTime() / 1000)}` },
    });
    return file;
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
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
  writeFileSync(join(root, DOC, 'changelog.gz'), gzipSync(changelog(build), { level: 9 }));
  copyReadable('packaging/debian/lintian-overrides', join(root, 'usr/share/lintian/overrides/probe-agent'));
}

function placeKit(program: string, kit: string): void {
  copyReadable(join(program, 'etc'), kit);
  copyReadable(join(program, 'probes'), join(kit, 'probes'));
  // Unlike Git, dpkg keeps an empty folder.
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
    if (place === undefined) throw new Error(`The .deb has no place for systemd/${name}; add one in packaging/deb.ts`);
    const text = readFileSync(join(folder, name), 'utf8').replaceAll(INSTALLED.current, HOME);
    writeReadable(join(root, 'usr/lib', place(name)), text);
  }
}
