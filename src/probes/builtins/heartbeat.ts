import { HOUR } from '../../base/text/quantity.ts';
import { failed } from '../../model/attempt.ts';
import { HEARTBEAT, type HeartbeatOptions } from '../../model/heartbeat.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';

/** Its results come from agent/jobs/heartbeats.ts. The scheduler never runs it. */
export const heartbeat: Builtin = defineBuiltin<HeartbeatOptions>({
  name: HEARTBEAT,
  summary: 'A job that runs elsewhere, such as in cron, and reports through `probe-agent wrap`.',
  samples: { duration: { unit: 's', help: 'How long the command ran.' } },
  options: ({ z, duration, text }) =>
    z.strictObject({
      grace: duration
        .default(HOUR)
        .describe('How long after its scheduled time the command must have ended. The default is 1h.'),
      user: text.optional().describe("Who may report, besides root. The entry's own `user` does the same."),
    }),
  create: () => () =>
    failed({ kind: 'not_found', message: 'a HEARTBEAT runs nothing: its command reports through "probe-agent wrap"' }),
});
