import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import { runProcess } from '../../system/process/process.ts';
import { isOutside } from './pack.ts';

export interface GitSource {
  /** A folder or a URL. */
  repository: string;
  ref: string;
  /** The kit's folder within the repository. */
  path: string;
}

const TIMEOUT_MS = 10 * MINUTE;
/** In a Git hook these point to the hook's repository, so they must not be passed on. */
const REPOSITORY_VARIABLE = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX|OBJECT_DIRECTORY|QUARANTINE_PATH)$/;

/** Checks a commit out below `scratch`, and returns the kit's folder and a description of its origin. */
export async function checkOut(source: GitSource, scratch: string): Promise<{ folder: string; origin: string }> {
  const isLocal = existsSync(source.repository);
  const from = isLocal ? resolve(source.repository) : source.repository;
  const shown = withoutLogin(from);
  const tree = join(scratch, 'checkout');
  const here = (...args: string[]): Promise<string> => git(shown, tree, args);
  const commitOf = (folder: string, ref: string): Promise<string> =>
    git(shown, folder, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`]).catch((error: Error) => {
      if (!error.message.includes('Needed a single revision')) throw error;
      throw new UserError(`${shown} has no branch, tag or commit "${source.ref}"`, EXIT.usage);
    });

  mkdirSync(tree);
  await here('init', '--quiet', '--template=');
  const wanted = isLocal ? await commitOf(from, source.ref) : source.ref;
  const commit = await here('fetch', '--quiet', '--depth=1', '--no-tags', '--', from, wanted).then(
    () => commitOf(tree, 'FETCH_HEAD'),
    // Servers cannot fetch by short hash, and plain web servers cannot do shallow fetches.
    async (error: Error) => {
      if (!/remote ref|not our ref|unadvertised|shallow|invalid refspec/.test(error.message)) throw error;
      await here('fetch', '--quiet', '--update-head-ok', '--', from, '+refs/*:refs/*', '+HEAD:refs/remote-head');
      return commitOf(tree, wanted.replace(/^HEAD\b/, 'refs/remote-head'));
    },
  );
  await here('-c', 'core.autocrlf=false', '-c', 'core.hooksPath=/dev/null', 'checkout', '--quiet', '--force', commit);

  const folder = join(tree, source.path);
  const origin = `${shown} ${source.ref} (${commit.slice(0, 12)})`;
  if (!existsSync(folder) || isOutside(realpathSync(tree), realpathSync(folder))) {
    throw new UserError(`--path: ${origin} has no folder "${source.path}"`, EXIT.usage);
  }
  const submodule = /^160000 .*?\t(.*)/m.exec(await git(shown, folder, ['ls-files', '--stage']))?.[1];
  if (submodule !== undefined) {
    throw new UserError(`${submodule}: is a submodule; deploy a checked-out folder with --config`, EXIT.kit);
  }
  return { folder, origin };
}

async function git(repository: string, cwd: string, args: string[]): Promise<string> {
  const own = Object.entries(process.env as Record<string, string>).filter(([name]) => !REPOSITORY_VARIABLE.test(name));
  const { ending, stdout, stderr } = await runProcess({
    argv: ['git', ...args],
    cwd,
    env: {
      ...Object.fromEntries(own),
      LC_ALL: 'C',
      GIT_TERMINAL_PROMPT: '0',
      GIT_ASKPASS: 'false',
      GCM_INTERACTIVE: 'never',
      SSH_ASKPASS_REQUIRE: 'never',
      GIT_SSH_COMMAND: `${process.env.GIT_SSH_COMMAND || 'ssh'} -o BatchMode=yes -o StrictHostKeyChecking=yes`,
    },
    signal: AbortSignal.timeout(TIMEOUT_MS),
    killAfterMs: SECOND,
    maxOutputBytes: 16 * 1024 * 1024,
  });
  if (ending.kind === 'exited' && ending.code === 0) return stdout.toString().trim();
  const stderrText = ending.kind === 'aborted' ? 'it took longer than 10m' : withoutLogin(stderr.toString().trim());
  const cause = ending.kind === 'unstarted' ? `git cannot start (${ending.code}); is it installed?` : stderrText;
  throw new UserError(`cannot read the kit from ${repository}: ${cause}`, EXIT.unavailable);
}

/** A URL may carry a token. */
function withoutLogin(text: string): string {
  return text.replace(/(https?:\/\/)[^/\s]{0,1000}@/gi, '$1');
}
