import { execFileSync, spawn } from 'node:child_process';
import { closeSync, constants, existsSync, openSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Exit, type Launch, type Launcher, type Pipe, systemError } from './launcher.ts';
import { makeTemporaryFolder } from './temporary-folder.ts';

/** Sets the mark and becomes the program. The limit on locks is -x in bash and BusyBox, and -w in dash. */
const MARK_AND_EXEC = '{ ulimit -S -x "$1" || ulimit -S -w "$1"; } 2>/dev/null; shift; exec "$@"';

/** Starts programs with child_process, where the C library is out of reach. Orphans then go to init. */
export const portableLauncher: Launcher = { checksFile: false, pipes, launch, roots: () => undefined };

function pipes(directions: ('input' | 'output')[]): Pipe[] {
  const folder = makeTemporaryFolder(undefined);
  const opened: number[] = [];
  const open = (index: number, flags: number): number => {
    const fd = openSync(join(folder, String(index)), flags);
    opened.push(fd);
    return fd;
  };
  try {
    const env = { PATH: `/usr/bin:/bin:${process.env.PATH}` };
    execFileSync('mkfifo', Object.keys(directions), { cwd: folder, env, stdio: 'ignore' });
    // Node makes a child's stdin block again, so the direction makes no difference here.
    return directions.map((_, index) => ({
      read: open(index, constants.O_RDONLY | constants.O_NONBLOCK),
      write: open(index, constants.O_WRONLY),
    }));
  } catch (error) {
    for (const fd of opened) closeSync(fd);
    throw error;
  } finally {
    // By name, since listing the folder takes a descriptor, and there may be none.
    for (const name of Object.keys(directions)) rmSync(join(folder, name), { force: true });
    rmdirSync(folder);
  }
}

function launch(
  { file, argv, env, cwd, mark, stdin, stdout, stderr, extra }: Launch,
  onExit: (exit: Exit) => void,
): number {
  const stdio: (number | 'ignore')[] = [stdin ?? 'ignore', stdout, stderr];
  if (extra !== undefined) stdio.push(...Array<'ignore'>(extra.as - stdio.length).fill('ignore'), extra.fd);
  const args = ['-c', MARK_AND_EXEC, 'sh', String(mark), file, ...argv.slice(1)];
  const variables = Object.fromEntries(env.map((pair) => pair.split(/=(.*)/s, 2)));
  const child = spawn('/bin/sh', args, { env: variables, cwd, stdio, detached: true });
  // Node tells the cause only later. The program is known to be there, so it is the folder or a lack of resources.
  child.on('error', () => {});
  if (child.pid === undefined) throw systemError(cwd !== undefined && !existsSync(cwd) ? 'ENOENT' : 'EAGAIN');
  child.on('exit', (code, signal) =>
    onExit(code === null ? { kind: 'signalled', signal: String(signal) } : { kind: 'exited', code }),
  );
  // One that cannot be killed must not keep the agent from stopping.
  child.unref();
  return child.pid;
}
