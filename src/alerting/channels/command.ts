import { printable, shorten } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { CommandTarget } from '../../model/channels.ts';
import { inheritedVariables } from '../../probes/scripts/environment.ts';
import { type Ending, runProcess } from '../../system/process/process.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';
import { type Notification, statusOf } from '../notification.ts';
import { jsonOf, textOf, titleOf } from '../wording.ts';

const MESSAGE_LENGTH = 4000;
const EX_TEMPFAIL = 75;

/** Where a command runs, and which agent's child it is. */
export interface Place {
  kit: string;
  state?: string;
}

export async function runCommand(
  { run, env = {} }: CommandTarget,
  notification: Notification,
  place: Place,
  signal: AbortSignal,
): Promise<void> {
  const own = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, readSecret(value)]));
  const { ending, stderr } = await runProcess({
    argv: typeof run === 'string' ? ['/bin/sh', '-c', run] : run,
    env: { ...inheritedVariables(process.env), ...own, PWD: place.kit, ...variablesOf(notification) },
    cwd: place.kit,
    stateDir: place.state,
    input: `${jsonOf(notification)}\n`,
    signal,
    killAfterMs: SECOND,
    maxOutputBytes: 1,
  });
  if (ending.kind === 'exited' && ending.code === 0) return;
  const isPassing = ending.kind === 'exited' && ending.code === EX_TEMPFAIL;
  throw new Failure(isPassing ? 'outage' : 'setup', `the command ${describe(ending)}`, stderr.toString());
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
