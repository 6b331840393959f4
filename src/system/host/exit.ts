import { libc } from '../libc.ts';
import { blockingCalls } from './blocking-calls.ts';
import { hasStuckWatcher } from './hung-paths.ts';

/** Ends the process even while a thread is stuck on a hung mount, which `process.exit` would wait for without end. */
export function exitNow(code: number): never {
  const poolIsBusy = process.getActiveResourcesInfo().some((resource) => /^(FSReq|GetAddrInfo)/.test(resource));
  // This listener is added last, so the other exit listeners clean up first.
  if (poolIsBusy || blockingCalls.busy || hasStuckWatcher()) process.once('exit', () => abandonThreads(code));
  process.exit(code);
}

function abandonThreads(code: number): void {
  libc()?.library.func('void _exit(int)')(code);
  // Without libc only a signal gets out, and the exit code is lost. To systemd, SIGTERM is still a clean end.
  const signal = code === 0 ? 'SIGTERM' : 'SIGKILL';
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}
