import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASED_COMMIT = '170570a';

const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));

// The folder gets its name only once it is whole. Whoever waited for the lock finds it there, and has nothing to do.
const BUILD = `
  set -euo pipefail
  commit=$1 folder=$2
  [[ -f $folder/dist/probe-agent.js ]] && exit
  rm -rf "$folder" "$folder.part"
  mkdir "$folder.part"
  git archive "$commit" | tar -x -C "$folder.part"
  cd "$folder.part"
  npm ci --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=warn
  node scripts/build.mjs
  mv "$folder.part" "$folder"
`;

/** The path of the released commit's program. The first call on a machine builds it, with its own dependencies. */
export function releasedProgram() {
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const folder = join(cache, 'probe-agent', `released-${RELEASED_COMMIT}`);
  const program = join(folder, 'dist', 'probe-agent.js');
  if (!existsSync(program)) build(folder);
  return program;
}

function build(folder: string) {
  const options = { cwd: REPOSITORY, encoding: 'utf8' } as const;
  if (spawnSync('git', ['cat-file', '-e', `${RELEASED_COMMIT}^{commit}`], options).status !== 0) {
    throw new Error(
      `git does not find the released commit ${RELEASED_COMMIT} in ${REPOSITORY}. ` +
        'These tests need a clone with its history; in a shallow one, run "git fetch --unshallow".',
    );
  }
  mkdirSync(dirname(folder), { recursive: true });
  const command = [`${folder}.lock`, 'bash', '-c', BUILD, 'build', RELEASED_COMMIT, folder];
  const { status, error, stdout, stderr } = spawnSync('flock', command, options);
  if (status !== 0) throw new Error(`cannot build ${RELEASED_COMMIT} in ${folder}: ${error ?? stdout + stderr}`);
}
