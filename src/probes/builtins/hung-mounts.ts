import type * as z from 'zod';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { Finding } from '../../model/result.ts';
import type { Limits } from './builtin.ts';

export function hungAfterOption({ duration }: OptionKinds): z.ZodType<number | undefined> {
  return duration
    .optional()
    .describe('How long a file system may take to answer before it counts as hung: 2s, and at most half the timeout.');
}

/** How long to wait for a mount. The limit leaves time to report it before the run's deadline. */
export function hungTimeout(hungAfter: number | undefined, { timeoutMs }: Limits): number {
  return Math.min(hungAfter ?? 2 * SECOND, timeoutMs / 2);
}

export function noResponseFinding(kind: 'hung' | 'not_started', path: string, hungAfterMs: number): Finding {
  return kind === 'hung'
    ? { status: 'crit', message: `${path} is hung: no answer within ${formatDuration(hungAfterMs)}` }
    : { status: 'unknown', message: `${path} was not checked, because too many other mounts are hung` };
}
