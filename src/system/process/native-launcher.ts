import { closeSync, constants } from 'node:fs';
import { constants as os } from 'node:os';
import { type Exit, type Launch, type Launcher, type Pipe, systemError } from './launcher.ts';
import type { Mark } from './mark.ts';
import { Reaper } from './reaper.ts';
import type { SystemCalls } from './system-calls.ts';

// These are the same on x64 and arm64, in glibc and musl.
const O_CLOEXEC = 0o2000000;
const F_SETFL = 4;
const RLIMIT_LOCKS = 10;
const POSIX_SPAWN_SETSIGDEF = 0x04;
const POSIX_SPAWN_SETSIGMASK = 0x08;
const POSIX_SPAWN_SETSID = 0x80;
const SIGSET_BYTES = 128;
/** Room for either of posix_spawn's opaque structures, of which the larger has 336 bytes. */
const STRUCTURE_BYTES = 512;

/** Starts programs with posix_spawn, which costs a fraction of the fork of all Node that child_process makes. */
export class NativeLauncher implements Launcher {
  readonly checksFile = true;
  private readonly calls: SystemCalls;
  private readonly reaper: Reaper;
  private readonly attributes = Buffer.alloc(STRUCTURE_BYTES);
  private readonly actions = Buffer.alloc(STRUCTURE_BYTES);
  private readonly ownLimit = new BigUint64Array(2);
  private readonly markedLimit = new BigUint64Array(2);
  private readonly answer = new Int32Array(2);

  constructor(calls: SystemCalls) {
    this.calls = calls;
    this.reaper = new Reaper(calls);
    calls.initAttributes(this.attributes);
    calls.setFlags(this.attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSID);
    calls.setSignalMask(this.attributes, Buffer.alloc(SIGSET_BYTES));
    calls.setDefaultSignals(this.attributes, Buffer.alloc(SIGSET_BYTES, 0xff));
    calls.getrlimit(RLIMIT_LOCKS, this.ownLimit);
    this.markedLimit.set(this.ownLimit);
  }

  pipes(directions: ('input' | 'output')[]): Pipe[] {
    const pipes: Pipe[] = [];
    for (const direction of directions) {
      if (this.calls.pipe2(this.answer, O_CLOEXEC) !== 0) {
        const errno = this.calls.errno();
        for (const fd of pipes.flatMap(({ read, write }) => [read, write])) closeSync(fd);
        check(errno);
      }
      const read = this.answer[0] ?? -1;
      if (direction === 'output') this.calls.fcntl(read, F_SETFL, constants.O_NONBLOCK);
      pipes.push({ read, write: this.answer[1] ?? -1 });
    }
    return pipes;
  }

  launch(launch: Launch, onExit: (exit: Exit) => void): number {
    const { calls, actions, attributes, answer } = this;
    check(calls.initActions(actions));
    try {
      this.arrange(launch);
      // posix_spawn cannot set a limit, so the child inherits it from us.
      this.markedLimit[0] = BigInt(launch.mark);
      calls.setrlimit(RLIMIT_LOCKS, this.markedLimit);
      check(calls.spawn(answer, launch.file, actions, attributes, [...launch.argv, null], [...launch.env, null]));
    } finally {
      calls.setrlimit(RLIMIT_LOCKS, this.ownLimit);
      calls.destroyActions(actions);
    }
    const pid = answer[0] ?? -1;
    this.reaper.expect(pid, onExit);
    return pid;
  }

  roots(leader: number, mark: Mark): number[] | undefined {
    return this.reaper.roots(leader, mark);
  }

  private arrange({ cwd, stdin, stdout, stderr, extra }: Launch): void {
    const { calls, actions } = this;
    if (cwd !== undefined) check(calls.addChdir(actions, cwd));
    if (stdin === undefined) check(calls.addOpen(actions, 0, '/dev/null', constants.O_RDONLY, 0));
    else check(calls.addDup(actions, stdin, 0));
    check(calls.addDup(actions, stdout, 1));
    check(calls.addDup(actions, stderr, 2));
    // The extra descriptor waits at 3 while all above it are closed.
    if (extra !== undefined) check(calls.addDup(actions, extra.fd, 3));
    calls.addCloseFrom?.(actions, extra === undefined ? 3 : 4);
    if (extra !== undefined) {
      check(calls.addDup(actions, 3, extra.as));
      check(calls.addClose(actions, 3));
    }
  }
}

function check(errno: number): void {
  if (errno === 0) return;
  // util.getSystemErrorName does not know ENOEXEC.
  throw systemError(Object.entries(os.errno).find(([, number]) => number === errno)?.[0] ?? `errno ${errno}`);
}
