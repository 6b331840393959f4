import { EXIT, UserError } from '../base/errors.ts';
import type { Context } from './context.ts';

/** Fails a command that needs a running daemon. */
export function notRunning({ folders }: Context): never {
  const advice = 'start it with `systemctl start probe-agent` or `probe-agent run`';
  throw new UserError(`no agent is running on ${folders.state}; ${advice}`, EXIT.unavailable);
}
