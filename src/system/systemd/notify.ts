import { DatagramQueue, datagramSender } from './datagram.ts';

type Notify = (state: string) => void;

let notify: Notify | undefined;

/** Tells systemd a state, as sd_notify(3) does: `READY=1`, or several such lines. Outside systemd it does nothing. */
export function notifySystemd(state: string): void {
  const socket = process.env.NOTIFY_SOCKET;
  if (!socket) return;
  notify ??= throughSocket(socket) ?? throughProgram();
  notify(state);
}

/** How long systemd waits for `WATCHDOG=1` before it ends this process. Send that at least twice as often. */
export function watchdogMs(env: NodeJS.ProcessEnv = process.env): number | undefined {
  const ms = Number(env.WATCHDOG_USEC) / 1000;
  const isOurs = env.WATCHDOG_PID === undefined || Number(env.WATCHDOG_PID) === process.pid;
  return isOurs && Number.isFinite(ms) && ms > 0 ? ms : undefined;
}

function throughSocket(path: string): Notify | undefined {
  const send = datagramSender(path);
  if (send === undefined) return undefined;
  const queue = new DatagramQueue(send);
  return (state) => queue.push(Buffer.from(state));
}

/** One systemd-notify at a time keeps the order. A state that is already waiting is not queued again. */
function throughProgram(): Notify {
  const waiting = new Set<string>();
  let last = Promise.resolve();
  return (state) => {
    if (waiting.has(state)) return;
    waiting.add(state);
    last = last.then(async () => {
      waiting.delete(state);
      try {
        const { execFile } = await import('node:child_process');
        const lines = state.split('\n').filter(Boolean);
        await new Promise((done) => execFile('systemd-notify', lines, { timeout: 10_000 }, done));
      } catch {
        // No process could be started just now. There is nobody to tell, and the next state tries again.
      }
    });
  };
}
