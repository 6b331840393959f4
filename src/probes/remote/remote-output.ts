import type { ProcessEnd } from '../../system/process/process.ts';
import { SIDE_CHANNEL_BYTES } from './remote-script.ts';

/** The parsed output of lib/remote.sh. */
export interface RemoteOutput {
  /** The program's temporary folder there. Absent unless it was started, and empty if it needed none. */
  folder?: string;
  /** Absent if the connection ended first. */
  exit?:
    | { kind: 'exited'; code: number; leftRunning?: string[] }
    | { kind: 'stopped' }
    | { kind: 'refused'; why: string; detail: string };
  streams: Omit<ProcessEnd, 'ending' | 'outOfMemory' | 'survivors'>;
}

/** Room for what the login's start-up files print before the program starts. */
export const LOGIN_BANNER_BYTES = 64 * 1024;
const STDERR_BYTES = 4 * 1024;
export const REMOTE_STDERR_BYTES = SIDE_CHANNEL_BYTES + 4 * STDERR_BYTES;
const NOTHING = Buffer.alloc(0);

export function parseOutput({ stdout, stderr, cut }: ProcessEnd, mark: string, maxOutputBytes: number): RemoteOutput {
  const tag = `\n${mark} `;
  const opening = lineAt(stdout, stdout.indexOf(tag), tag);
  const output = opening === undefined ? NOTHING : stdout.subarray(opening.end);

  const closing = lineAt(stderr, stderr.lastIndexOf(tag), tag);
  const side = lineAt(stderr, stderr.lastIndexOf(`${tag}side\n`), tag);
  const begin = lineAt(stderr, stderr.indexOf(`${tag}begin\n`), tag);
  const sideChannel = side && closing ? stderr.subarray(side.end, closing.start) : NOTHING;
  const programStderr = stderr.subarray(begin?.end ?? 0, side?.start);
  return {
    folder: opening?.text,
    exit: closing && parseExit(closing.text),
    streams: {
      stdout: output.subarray(0, maxOutputBytes),
      cut: cut || output.length > maxOutputBytes,
      stderr: programStderr.subarray(-STDERR_BYTES),
      stderrCut: programStderr.length > STDERR_BYTES,
      sideChannel,
      sideChannelCut: sideChannel.length >= SIDE_CHANNEL_BYTES,
    },
  };
}

function lineAt(bytes: Buffer, start: number, tag: string): { start: number; end: number; text: string } | undefined {
  const lineEnd = start < 0 ? -1 : bytes.indexOf('\n', start + 1);
  return lineEnd < 0
    ? undefined
    : { start, end: lineEnd + 1, text: bytes.toString('utf8', start + tag.length, lineEnd) };
}

function parseExit(text: string): RemoteOutput['exit'] {
  const [kind, first = '', ...rest] = text.split(' ');
  if (kind === 'exited' && /^\d{1,3}$/.test(first)) {
    const leftRunning = rest.join(' ').split('/').slice(1);
    return { kind, code: Number(first), ...(leftRunning.length > 0 && { leftRunning }) };
  }
  if (kind === 'refused') return { kind, why: first, detail: rest.join(' ') };
  return kind === 'stopped' ? { kind } : undefined;
}
