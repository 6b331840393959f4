import { libc } from '../libc.ts';

type Call = (...args: unknown[]) => number;

const SIGNATURES = {
  pipe2: 'int pipe2(void *, int)',
  fcntl: 'int fcntl(int, int, long)',
  prctl: 'int prctl(int, long, long, long, long)',
  getrlimit: 'int getrlimit(int, void *)',
  setrlimit: 'int setrlimit(int, void *)',
  waitpid: 'int waitpid(int, void *, int)',
  spawn: 'int posix_spawn(void *, const char *, void *, void *, const char **, const char **)',
  initAttributes: 'int posix_spawnattr_init(void *)',
  setFlags: 'int posix_spawnattr_setflags(void *, short)',
  setSignalMask: 'int posix_spawnattr_setsigmask(void *, void *)',
  setDefaultSignals: 'int posix_spawnattr_setsigdefault(void *, void *)',
  initActions: 'int posix_spawn_file_actions_init(void *)',
  destroyActions: 'int posix_spawn_file_actions_destroy(void *)',
  addOpen: 'int posix_spawn_file_actions_addopen(void *, int, const char *, int, int)',
  addDup: 'int posix_spawn_file_actions_adddup2(void *, int, int)',
  addClose: 'int posix_spawn_file_actions_addclose(void *, int)',
  addChdir: 'int posix_spawn_file_actions_addchdir_np(void *, const char *)',
} as const;

export interface SystemCalls extends Record<keyof typeof SIGNATURES, Call> {
  /** Only glibc has this, from 2.34. */
  addCloseFrom: Call | undefined;
  errno(): number;
}

/** Undefined without a C library that has them all, and on machines whose constants and word size may differ. */
export function bindSystemCalls(): SystemCalls | undefined {
  const c = process.arch === 'x64' || process.arch === 'arm64' ? libc() : undefined;
  if (c === undefined) return undefined;
  const bind = (signature: string): Call | undefined => {
    try {
      return c.library.func(signature);
    } catch {
      return undefined;
    }
  };
  const calls = Object.entries(SIGNATURES).map(([name, signature]) => [name, bind(signature)]);
  if (calls.some(([, call]) => call === undefined)) return undefined;
  return {
    ...Object.fromEntries(calls),
    addCloseFrom: bind('int posix_spawn_file_actions_addclosefrom_np(void *, int)'),
    errno: c.koffi.errno,
  };
}
