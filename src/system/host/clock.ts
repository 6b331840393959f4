import { adjtimex, type ClockState } from './adjtimex.ts';
import { ownHost } from './host.ts';
import { askProgram } from './programs.ts';

let mayAskKernel: boolean | undefined;

/** From the kernel, or else from chrony or systemd. */
export async function readClockState(signal: AbortSignal): Promise<ClockState | undefined> {
  mayAskKernel ??= await survivesAdjtimex(signal);
  return (mayAskKernel ? adjtimex() : undefined) ?? (await askChrony(signal)) ?? (await askSystemd(signal));
}

/** A seccomp filter may kill the process that calls adjtimex, so under a filter a child tries it first. */
async function survivesAdjtimex(signal: AbortSignal): Promise<boolean> {
  if (/^Seccomp:\s+0$/m.test(ownHost().peek('proc/self/status') ?? '')) return true;
  const { runTask } = await import('../process/task.ts');
  const state = await runTask<typeof adjtimex>('adjtimex', undefined, { signal }).catch(() => undefined);
  signal.throwIfAborted();
  return state !== undefined;
}

async function askChrony(signal: AbortSignal): Promise<ClockState | undefined> {
  const fields = (await askProgram(['chronyc', '-c', 'tracking'], signal))?.trim().split(',');
  if (fields?.length !== 14) return undefined;
  if (fields[13] === 'Not synchronised') return { synchronized: false };
  const [offsetSeconds, rootDelay, rootDispersion] = [Number(fields[4]), Number(fields[10]), Number(fields[11])];
  const maxErrorSeconds = Math.abs(offsetSeconds) + rootDispersion + rootDelay / 2;
  return { synchronized: true, offsetSeconds, maxErrorSeconds };
}

async function askSystemd(signal: AbortSignal): Promise<ClockState | undefined> {
  const answer = (await askProgram(['timedatectl', 'show', '--property=NTPSynchronized', '--value'], signal))?.trim();
  return answer === 'yes' || answer === 'no' ? { synchronized: answer === 'yes' } : undefined;
}
