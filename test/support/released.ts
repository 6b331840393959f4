import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const RELEASED_COMMIT = '170570a';

/** Somewhere in the clone. The benchmarks bundle this file, so its depth varies. */
const HERE = fileURLToPath(new URL('.', import.meta.url));

// The folder gets its name only once it is whole. Whoever waited for the lock finds it there, and has nothing to do.
const BUILD = `
  set -euo pipefail
  commit=$1 folder=$2
  [[ -f $folder/dist/probe-agent.js ]] && exit
  rm -rf "$folder" "$folder.part"
  mkdir "$folder.part"
  git -C "$(git rev-parse --show-toplevel)" archive "$commit" | tar -x -C "$folder.part"
  cd "$folder.part"
  npm ci --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=warn
  node scripts/build.mjs
  mv "$folder.part" "$folder"
`;

// The checksums are written last.
const PACKAGE = `[ -f release/SHA256SUMS ] ||
  node scripts/run-typescript.mjs packaging/main.ts --fast --arch ${process.arch} --out release`;

/** The path of the released commit's program. The first call on a machine builds it, with its own dependencies. */
export function releasedProgram() {
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const folder = join(cache, 'probe-agent', `released-${RELEASED_COMMIT}`);
  const program = join(folder, 'dist', 'probe-agent.js');
  if (!existsSync(program)) build(folder);
  return program;
}

/** The released commit's packages for this machine, made once by its own packaging code. */
export async function releasedPackages() {
  const cwd = join(releasedProgram(), '../..');
  await promisify(execFile)('flock', ['packaging', 'bash', '-c', PACKAGE], { cwd });
  const folder = join(cwd, 'release');
  const ending = (end: string) => join(folder, ...readdirSync(folder).filter((name) => name.endsWith(end)));
  return { deb: ending('.deb'), tarball: ending('.tar.gz') };
}

function build(folder: string) {
  const options = { cwd: HERE, encoding: 'utf8' } as const;
  if (spawnSync('git', ['cat-file', '-e', `${RELEASED_COMMIT}^{commit}`], options).status !== 0) {
    throw new Error(
      `git does not find the released commit ${RELEASED_COMMIT} from ${HERE}. ` +
        'These tests need a clone with its history; in a shallow one, run "git fetch --unshallow".',
    );
  }
  mkdirSync(dirname(folder), { recursive: true });
  const command = [`${folder}.lock`, 'bash', '-c', BUILD, 'build', RELEASED_COMMIT, folder];
  const { status, error, stdout, stderr } = spawnSync('flock', command, options);
  if (status !== 0) throw new Error(`cannot build ${RELEASED_COMMIT} in ${folder}: ${error ?? stdout + stderr}`);
}
