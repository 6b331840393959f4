import type * as z from 'zod';
import { printable, shorten } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { Secret } from '../../model/config.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import { inheritedVariables } from '../../probes/scripts/environment.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { Ending } from '../../system/process/process.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';
import { jsonOf, textOf, titleOf } from '../message.ts';
import { type Notification, statusOf } from '../notification.ts';
import { type ChannelKind, defineChannel, type Place } from './channel.ts';

const MESSAGE_LENGTH = 4000;
const EX_TEMPFAIL = 75;

interface Command {
  /** A list is an argv. A string goes through /bin/sh. */
  run: string | string[];
  env?: Record<string, Secret>;
}

export const command: ChannelKind = defineChannel<Command>({
  name: 'command',
  summary: 'Runs a command, with the notification on its stdin.',
  options,
  address: ({ run }) => run,
  describe: ({ run }) => (typeof run === 'string' ? '/bin/sh' : (run[0] ?? '')),
  secrets: (settings) => Object.values(ownVariables(settings)),
  program: (settings) => settings,
  send,
  async check(settings, _signal, { kit }) {
    const path = ownVariables(settings).PATH ?? process.env.PATH;
    if (typeof settings.run === 'string') return 'it is a line for the shell, which is not tried';
    const [program = ''] = settings.run;
    const { file, problem } = findProgram(program, path, kit);
    if (problem === undefined) return `${file} can be run`;
    throw new Error(`${program} ${problem === 'EACCES' ? 'may not be run by this user' : 'is not installed here'}`);
  },
});

function options({ z, text, secret }: OptionKinds): z.ZodType<Command> {
  const line = text.refine((value) => value.trim() !== '', 'must not be empty');
  const argv = z.array(text).refine(([program]) => Boolean(program), 'must start with a program');
  const variable = z.string().regex(/^[A-Za-z_]\w*$/, 'is no name for a variable; use letters, digits and _');
  const full = z.strictObject({ run: z.union([line, argv]), env: z.record(variable, secret).optional() });
  return z
    .union([line, argv, full])
    .transform((value) => (typeof value === 'string' || Array.isArray(value) ? { run: value } : value));
}

async function send(
  settings: Command,
  notification: Notification,
  signal: AbortSignal,
  place: Place,
): Promise<undefined> {
  const { runProcess } = await import('../../system/process/process.ts');
  const { run } = settings;
  const { ending, stderr } = await runProcess({
    argv: typeof run === 'string' ? ['/bin/sh', '-c', run] : run,
    env: {
      ...inheritedVariables(process.env),
      ...ownVariables(settings),
      PWD: place.kit,
      ...variablesOf(notification),
    },
    cwd: place.kit,
    stateDir: place.state,
    input: `${jsonOf(notification)}\n`,
    signal,
    killAfterMs: SECOND,
    maxOutputBytes: 1,
  });
  if (ending.kind === 'exited' && ending.code === 0) return;
  const isTemporary = ending.kind === 'exited' && ending.code === EX_TEMPFAIL;
  throw new Failure(isTemporary ? 'outage' : 'setup', `the command ${describe(ending)}`, stderr.toString());
}

function ownVariables({ env = {} }: Command): Record<string, string> {
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name, readSecret(value)]));
}

function variablesOf(notification: Notification): Record<string, string> {
  const { id, kind, result, changes } = notification;
  return {
    PROBE_NAME: result.probe,
    PROBE_HOST: result.host,
    PROBE_TIMESTAMP: result.time,
    PROBE_RUN_ID: result.run_id,
    PROBE_STATUS: statusOf(notification),
    PROBE_PREVIOUS_STATUS: changes[0]?.previous ?? 'ok',
    PROBE_MESSAGE: shorten(printable(result.message), MESSAGE_LENGTH),
    PROBE_NOTIFICATION_ID: id,
    PROBE_NOTIFICATION_KIND: kind,
    PROBE_TITLE: titleOf(notification),
    PROBE_TEXT: textOf(notification),
  };
}

function describe(ending: Ending): string {
  switch (ending.kind) {
    case 'exited':
      return `exited ${ending.code}`;
    case 'signalled':
      return `died of ${ending.signal}`;
    case 'aborted':
      return 'did not end in time';
    case 'unstarted':
      return ending.code === 'ENOENT' ? 'was not found' : `could not start (${ending.code})`;
  }
}
