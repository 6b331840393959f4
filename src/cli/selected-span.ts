import { EXIT, UserError } from '../base/errors.ts';
import { parseDuration } from '../base/text/quantity.ts';
import { parseTime } from '../model/schedule/parse-time.ts';
import type { Span } from '../store/store.ts';

export interface SpanFlags {
  since?: string;
  until?: string;
}

/** Reads `--since` and `--until`. */
export function selectedSpan(flags: SpanFlags, now: number, timezone?: string): Span {
  const [since, until] = (['since', 'until'] as const).map((flag) => {
    const text = flags[flag];
    if (text === undefined) return undefined;
    const ago = parseDuration(text);
    const time = ago === undefined ? parseTime(text, timezone) : now - ago;
    if (time !== undefined) return time;
    const message = `--${flag} takes a duration such as 2h, or a time such as 2026-03-29T14:30, not "${text}"`;
    throw new UserError(message, EXIT.usage);
  });
  if ((since ?? -Infinity) > (until ?? Infinity)) throw new UserError('--since is later than --until', EXIT.usage);
  return { since, until };
}
