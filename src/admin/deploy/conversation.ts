import { StringDecoder } from 'node:string_decoder';
import { shorten } from '../../base/text/printable.ts';
import { formatDuration, MINUTE } from '../../base/text/quantity.ts';
import type { RemoteHost, SshSettings } from '../../model/ssh-address.ts';
import { runSsh, type SshEnd, type SshRequest } from '../../system/ssh/ssh.ts';
import { type Answer, type Checksums, FORMAT, MARK, type Request, type Survey, type Verdict } from './protocol.ts';
import { changeCommand, surveyCommand } from './remote-command.ts';

const SURVEY_TIMEOUT_MS = 2 * MINUTE;
const CHANGE_TIMEOUT_MS = 30 * MINUTE;
const MAX_ANSWER_BYTES = 16 * 1024 * 1024;
const ADVICE: [sign: RegExp, advice: string][] = [
  [/\bsudo: /, '; log in as root, or as a user who may use sudo without a password'],
  [/shared librar|GLIBC|bin\/node: /, '; this Node does not run there, so give a portable build with --program'],
];

export type Trouble = Extract<Verdict, { message: string }>;

/** A host with no program has no survey. */
export interface Found {
  machine: string;
  systemd: boolean;
  survey?: Survey;
}

export async function surveyHost(
  host: RemoteHost,
  settings: SshSettings,
  checksums?: Checksums,
): Promise<Found | Trouble> {
  const input = encode({ kind: 'survey', checksums });
  const signal = AbortSignal.timeout(SURVEY_TIMEOUT_MS);
  const { answers, trouble } = await converse({ host, settings, command: surveyCommand(), input, signal }, () => {});
  const facts = answers.find((answer) => 'machine' in answer);
  const last = answers.at(-1);
  if (facts && last && 'survey' in last) return { ...facts, survey: last.survey };
  return facts && last && 'bare' in last ? facts : trouble;
}

export async function changeHost(
  host: RemoteHost,
  settings: SshSettings,
  { request, archive }: { request: Request; archive?: Buffer },
  onStep: (step: string) => void,
): Promise<Verdict> {
  const input = Buffer.concat([archive ?? Buffer.alloc(0), encode(request)]);
  const signal = AbortSignal.timeout(CHANGE_TIMEOUT_MS);
  const { answers, trouble } = await converse(
    { host, settings, command: changeCommand(archive), input, signal },
    (answer) => {
      if ('step' in answer) onStep(answer.step);
    },
  );
  const verdict = answers.find((answer) => 'verdict' in answer)?.verdict;
  if (verdict !== undefined || answers.length === 0) return verdict ?? trouble;
  return { outcome: 'failed', message: `${trouble.message}; deploy again to finish` };
}

/** Runs a command, and passes on each answer as it comes. `trouble` explains an end without the awaited answer. */
export async function converse(
  request: Omit<SshRequest, 'maxOutputBytes' | 'onOutput'>,
  onAnswer: (answer: Answer) => void,
): Promise<{ answers: Answer[]; trouble: Trouble }> {
  const answers: Answer[] = [];
  const decoder = new StringDecoder();
  const started = Date.now();
  let [partial, received] = ['', 0];
  const onOutput = (bytes: Buffer): void => {
    received += bytes.length;
    if (received > MAX_ANSWER_BYTES) return;
    const [first = '', ...rest] = decoder.write(bytes).split('\n');
    const lines = [partial + first, ...rest];
    partial = lines.pop() ?? '';
    for (const answer of lines.flatMap(decode)) {
      answers.push(answer);
      onAnswer(answer);
    }
  };
  const ended = await runSsh({ ...request, onOutput, maxOutputBytes: 1 });
  const verdict = answers.find((answer) => 'verdict' in answer)?.verdict;
  return { answers, trouble: verdict && 'message' in verdict ? verdict : explain(ended, Date.now() - started) };
}

function explain({ end, failure }: SshEnd, tookMs: number): Trouble {
  if (end === undefined) return { outcome: 'unreachable', message: failure.message };
  if (failure !== undefined) return { outcome: 'unreachable', message: failure.message };
  if (end.ending.kind !== 'exited') return { outcome: 'failed', message: `no answer within ${formatDuration(tookMs)}` };
  const said = shorten(end.stderr.toString().trim().split('\n').slice(-3).join('; '), 500);
  const advice = ADVICE.find(([sign]) => sign.test(said))?.[1] ?? '';
  return { outcome: 'failed', message: (said || `the host's side ended with status ${end.ending.code}`) + advice };
}

function encode(request: Request): Buffer {
  return Buffer.from(JSON.stringify({ format: FORMAT, ...request }));
}

function decode(line: string): Answer[] {
  try {
    return line.startsWith(`${MARK}{`) ? [JSON.parse(line.slice(MARK.length))] : [];
  } catch {
    return [];
  }
}
