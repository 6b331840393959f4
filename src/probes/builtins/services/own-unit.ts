// A connection to a socket unit, such as mariadb.socket or docker.socket, starts a server that was stopped on purpose.
import type * as z from 'zod';
import { type Attempt, failed } from '../../../model/attempt.ts';
import type { OptionKinds } from '../../../model/option-kinds.ts';
import { askProgram } from '../../../system/host/programs.ts';
import type { Limits } from '../builtin.ts';
import { down } from '../target.ts';

export function unitOption(text: OptionKinds['text']): z.ZodType<string | undefined> {
  return text
    .optional()
    .describe(
      'Its systemd unit. While that is not active, it is `crit` and makes no connection, which could start it.',
    );
}

/** The attempt for a server whose unit is not active. Undefined if the probe may connect. */
export async function ifStopped(unit: string | undefined, { signal }: Limits): Promise<Attempt | undefined> {
  if (unit === undefined) return undefined;
  const state = (
    await askProgram(['systemctl', 'show', '--property=ActiveState', '--value', '--', unit], signal)
  )?.trim();
  if (!state) return failed({ kind: 'missing_dependency', message: `systemctl did not give the state of ${unit}` });
  return ['active', 'reloading', 'refreshing'].includes(state) ? undefined : down(`${unit} is ${state}`);
}
