import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { copyReadable } from '../src/admin/install/files.ts';
import { type Build, packageVersion } from './build.ts';
import { changelog, DEBIAN_ARCH, writeControlFiles } from './deb-control.ts';
import { DOC, placeFiles } from './tree.ts';

export function writeDeb(build: Build, out: string): string {
  const stage = mkdtempSync(join(tmpdir(), 'probe-agent-deb-'));
  const root = join(stage, 'root');
  try {
    placeFiles(build, root);
    writeFileSync(join(root, DOC, 'changelog.gz'), gzipSync(changelog(build), { level: 9 }));
    copyReadable('packaging/debian/lintian-overrides', join(root, 'usr/share/lintian/overrides/probe-agent'));
    writeControlFiles(build, root);
    const file = join(out, `probe-agent_${packageVersion(build)}_${DEBIAN_ARCH[build.arch]}.deb`);
    // Every supported dpkg reads xz.
    execFileSync('dpkg-deb', ['--root-owner-group', build.fast ? '-Znone' : '-Zxz', '--build', root, file], {
      env: { ...process.env, SOURCE_DATE_EPOCH: `${Math.floor(build.date.getTime() / 1000)}` },
    });
    return file;
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}
