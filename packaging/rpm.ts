import { execFileSync } from 'node:child_process';
import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Build, packageVersion } from './build.ts';
import type { Arch } from './registry.ts';
import { fillTemplate, sharedValues } from './template.ts';
import { DOC, placeFiles } from './tree.ts';

const RPM_ARCH: Record<Arch, string> = { x64: 'x86_64', arm64: 'aarch64' };
const SCRIPTS = ['post', 'posttrans', 'preun', 'postun'];

export function writeRpm(build: Build, out: string): string {
  const stage = mkdtempSync(join(tmpdir(), 'probe-agent-rpm-'));
  const [tree, spec] = [join(stage, 'tree'), join(stage, 'probe-agent.spec')];
  const name = `probe-agent-${packageVersion(build)}-1.${RPM_ARCH[build.arch]}.rpm`;
  try {
    placeFiles(build, tree);
    // Only Debian's zsh looks in vendor-completions.
    renameSync(join(tree, 'usr/share/zsh/vendor-completions'), join(tree, 'usr/share/zsh/site-functions'));
    writeFileSync(spec, specOf(build, tree));
    const macros = {
      _topdir: stage,
      _tmppath: stage,
      _rpmdir: out,
      _rpmfilename: name,
      // Every supported rpm reads xz.
      _binary_payload: build.fast ? 'w0.ufdio' : 'w6.xzdio',
    };
    const defines = Object.entries(macros).flatMap(([key, value]) => ['--define', `${key} ${literal(value)}`]);
    execFileSync('rpmbuild', ['-bb', '--quiet', '--target', `${RPM_ARCH[build.arch]}-linux`, ...defines, spec], {
      env: { ...process.env, SOURCE_DATE_EPOCH: `${Math.floor(build.date.getTime() / 1000)}` },
      stdio: 'pipe',
    });
    return join(out, name);
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}

function specOf(build: Build, tree: string): string {
  const values = sharedValues(build, tree);
  const scripts = SCRIPTS.map((name) => `%${name}\n${literal(fillTemplate(`packaging/rpm/${name}`, values))}`);
  const parts = { SCRIPTS: scripts.join('\n'), FILES: fileList(tree).join('\n') };
  return fillTemplate('packaging/rpm/probe-agent.spec', { ...values, ...parts });
}

/** The lines of `%files`. Shared folders, such as /usr/bin, belong to other packages. */
function fileList(tree: string): string[] {
  const found = execFileSync('find', ['-mindepth', '1', '-printf', '/%P\\t%y\\n'], { cwd: tree, encoding: 'utf8' });
  return found
    .trim()
    .split('\n')
    .sort()
    .flatMap((line) => {
      const [path = '', type] = line.split('\t');
      const quoted = `"${literal(path)}"`;
      if (type === 'd') return path.includes('/probe-agent') ? `%dir ${quoted}` : [];
      // With missingok, an upgrade does not bring back a file that the administrator has deleted.
      if (path.startsWith('/etc/')) return `%config(missingok,noreplace) ${quoted}`;
      return path === `/${DOC}/copyright` ? `%license ${quoted}` : quoted;
    });
}

/** rpm expands macros everywhere, also in scripts and their comments. */
function literal(text: string): string {
  return text.replaceAll('%', '%%');
}
