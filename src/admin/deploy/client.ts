import { StringDecoder } from 'node:string_decoder';
import { shorten } from '../../base/text/printable.ts';
import { formatDuration, MINUTE } from '../../base/text/quantity.ts';
import type { RemoteHost, SshSettings } from '../../model/ssh-address.ts';
import { runSsh, type SshEnd, type SshRequest } from '../../system/ssh/ssh.ts';
import {
  type ChangeResult,
  type Checksums,
  FORMAT,
  type HostState,
  needsStrictFormat,
  type Reply,
  type Request,
  STRICT_FORMAT,
} from './protocol.ts';
import { changeCommand, inspectCommand } from './remote-command.ts';
import { parseReply } from './reply.ts';

const INSPECT_TIMEOUT_MS = 2 * MINUTE;
const CHANGE_TIMEOUT_MS = 30 * MINUTE;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;
const ADVICE: [sign: RegExp, advice: string][] = [
  [/\bsudo: /, '; log in as root, or as a user who may use sudo without a password'],
  [/shared librar|GLIBC|bin\/node: /, '; this Node does not run there, so give a portable build with --program'],
];

export type HostError = Extract<ChangeResult, { message: string }>;

/** `survey` is absent if probe-agent is not installed on the host. */
export interface HostInfo {
  machine: string;
  systemd: boolean;
  survey?: HostState;
}

export async function inspectHost(
  host: RemoteHost,
  settings: SshSettings,
  checksums?: Checksums,
): Promise<HostInfo | HostError> {
  const input = encode({ kind: 'survey', checksums });
  const signal = AbortSignal.timeout(INSPECT_TIMEOUT_MS);
  const { replies, error } = await sendRequest({ host, settings, command: inspectCommand(), input, signal }, () => {});
  const facts = replies.find((reply) => 'machine' in reply);
  const last = replies.at(-1);
  if (facts && last && 'survey' in last) return { ...facts, survey: last.survey };
  return facts && last && 'bare' in last ? facts : error;
}

export async function changeHost(
  host: RemoteHost,
  settings: SshSettings,
  { request, archive }: { request: Request; archive?: Buffer },
  onStep: (step: string) => void,
): Promise<ChangeResult> {
  const input = Buffer.concat([archive ?? Buffer.alloc(0), encode(request)]);
  const signal = AbortSignal.timeout(CHANGE_TIMEOUT_MS);
  const { replies, error } = await sendRequest(
    { host, settings, command: changeCommand(archive), input, signal },
    (reply) => {
      if ('step' in reply) onStep(reply.step);
    },
  );
  const result = replies.find((reply) => 'verdict' in reply)?.verdict;
  if (result !== undefined || replies.length === 0) return result ?? error;
  return { outcome: 'failed', message: `${error.message}; deploy again to finish` };
}

/** Runs a command over SSH and passes on each reply. `error` says what went wrong if the expected one is missing. */
export async function sendRequest(
  request: Omit<SshRequest, 'maxOutputBytes' | 'onOutput'>,
  onReply: (reply: Reply) => void,
): Promise<{ replies: Reply[]; error: HostError }> {
  const replies: Reply[] = [];
  const decoder = new StringDecoder();
  const started = Date.now();
  let [partial, received] = ['', 0];
  const onOutput = (bytes: Buffer): void => {
    received += bytes.length;
    if (received > MAX_REPLY_BYTES) return;
    const [first = '', ...rest] = decoder.write(bytes).split('\n');
    const lines = [partial + first, ...rest];
    partial = lines.pop() ?? '';
    for (const reply of lines.flatMap(parseReply)) {
      replies.push(reply);
      onReply(reply);
    }
  };
  const ended = await runSsh({ ...request, onOutput, maxOutputBytes: 1 });
  const result = replies.find((reply) => 'verdict' in reply)?.verdict;
  return { replies, error: result && 'message' in result ? result : explain(ended, Date.now() - started) };
}

function explain({ end, failure }: SshEnd, tookMs: number): HostError {
  if (end === undefined) return { outcome: 'unreachable', message: failure.message };
  if (failure !== undefined) return { outcome: 'unreachable', message: failure.message };
  if (end.ending.kind !== 'exited') return { outcome: 'failed', message: `no answer within ${formatDuration(tookMs)}` };
  const stderrText = shorten(end.stderr.toString().trim().split('\n').slice(-3).join('; '), 500);
  const advice = ADVICE.find(([sign]) => sign.test(stderrText))?.[1] ?? '';
  return {
    outcome: 'failed',
    message: (stderrText || `the host's side ended with status ${end.ending.code}`) + advice,
  };
}

function encode(request: Request): Buffer {
  const format = request.kind === 'deploy' && needsStrictFormat(request) ? STRICT_FORMAT : FORMAT;
  return Buffer.from(JSON.stringify({ format, ...request }));
}
