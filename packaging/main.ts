// Writes the portable tarball, the .deb and the .rpm of each architecture, from a built dist/. Usage: npm run package -- --help
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { UserError } from '../src/base/errors.ts';
import { VERSION } from '../src/base/version.ts';
import type { Build } from './build.ts';
import { writeDeb } from './deb.ts';
import { assemblePortable, writeTarball } from './portable.ts';
import { ARCHES, type Arch } from './registry.ts';
import { writeRpm } from './rpm.ts';

interface Flags {
  arch: Arch[];
  out: string;
  fast?: boolean;
}

const RELEASE_FILE = /^(probe-agent[-_].*\.(deb|rpm|tar\.gz)|SHA256SUMS)$/;

const FORMS = [
  { name: 'tarball', tool: 'tar', from: 'tar', write: writeTarball },
  { name: '.deb', tool: 'dpkg-deb', from: 'dpkg', write: writeDeb },
  { name: '.rpm', tool: 'rpmbuild', from: 'rpm (Debian) or rpm-build', write: writeRpm },
];

async function release({ arch: arches, out, fast = false }: Flags): Promise<void> {
  const forms = FORMS.filter(({ tool }) => spawnSync(tool, ['--version']).status === 0);
  process.umask(0o022);
  mkdirSync(out, { recursive: true });
  for (const name of readdirSync(out).filter((file) => RELEASE_FILE.test(file))) rmSync(join(out, name));
  const stage = mkdtempSync(join(tmpdir(), 'probe-agent-package-'));
  try {
    const sums: string[] = [];
    for (const arch of new Set(arches)) {
      const program = join(stage, arch, 'probe-agent');
      const build: Build = { program, version: VERSION, arch, date: sourceDate(), fast };
      await assemblePortable(build);
      for (const { write } of forms) {
        const file = write(build, resolve(out));
        sums.push(`${createHash('sha256').update(readFileSync(file)).digest('hex')}  ${basename(file)}\n`);
        console.log(file);
      }
    }
    writeFileSync(join(out, 'SHA256SUMS'), sums.join(''));
    for (const { name, tool, from } of FORMS.filter((form) => !forms.includes(form))) {
      console.error(`No ${name} was made, since ${tool} is missing; install the package ${from}.`);
    }
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}

function sourceDate(): Date {
  const commit = spawnSync('git', ['log', '-1', '--format=%ct'], { encoding: 'utf8' });
  const seconds = Number(process.env.SOURCE_DATE_EPOCH || commit.stdout);
  return seconds > 0 ? new Date(seconds * 1000) : new Date();
}

const command = new Command('npm run package --')
  .addOption(new Option('--arch <arch...>', 'the architectures').choices(ARCHES).default(ARCHES))
  .option('--out <dir>', 'where the files go', 'release')
  .option('--fast', 'hardly compress')
  .action(release);
await command.parseAsync().catch((error) => {
  if (error instanceof UserError) command.error(error.message);
  throw error;
});
