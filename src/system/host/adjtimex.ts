import { libc } from '../libc.ts';

export interface ClockState {
  synchronized: boolean;
  /** Positive when the clock is behind. */
  offsetSeconds?: number;
  maxErrorSeconds?: number;
}

const STA_NANO = 0x2000;
/** The kernel's error bound grows to this when no time daemon resets it. timedatectl goes by the same. */
const UNSYNCHRONIZED_MICROSECONDS = 16_000_000;

let call: ((timex: Buffer) => number) | undefined;

/** What the kernel knows of its clock. A seccomp filter may answer this call by killing the process. */
export function adjtimex(): ClockState | undefined {
  // The offsets below are those of 64-bit, little-endian machines.
  if (process.arch !== 'x64' && process.arch !== 'arm64') return undefined;
  call ??= libc()?.library.func('int adjtimex(void *)');
  // With `modes` at zero, the call only reads.
  const timex = Buffer.alloc(208);
  if (call === undefined || call(timex) < 0) return undefined;
  const maxError = Number(timex.readBigInt64LE(24));
  if (maxError >= UNSYNCHRONIZED_MICROSECONDS) return { synchronized: false };
  const offsetSeconds = Number(timex.readBigInt64LE(8)) / (timex.readInt32LE(40) & STA_NANO ? 1e9 : 1e6);
  return { synchronized: true, offsetSeconds, maxErrorSeconds: maxError / 1e6 };
}
