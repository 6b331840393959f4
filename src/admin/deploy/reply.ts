import * as z from 'zod';
import { parseJsonObject } from '../../base/text/json.ts';
import { REPLY_PREFIX, type Reply } from './protocol.ts';

// A host may run another version, so keys and words that this one does not know are let through.
const text = z.string();
const changes = z.array(z.looseObject({ path: text, how: text }));
const cortex = z.looseObject({ connected: z.boolean(), reason: text.optional() }).optional();
const survey = z.looseObject({
  version: text,
  agent: text,
  format: z.number().optional(),
  cortex,
  kitId: text.optional(),
  release: z.looseObject({ id: text, time: text, source: text }).optional(),
  previous: z.looseObject({ changes, version: text.optional() }).optional(),
  changes,
  edits: changes,
});
const result = z
  .looseObject({
    outcome: text,
    kitId: text.optional(),
    message: text.optional(),
    edits: changes.optional(),
    cortex,
    notes: z.array(text).optional(),
  })
  .refine(({ outcome, edits }) => outcome !== 'edited' || edits !== undefined);
const reply = z.looseObject({
  machine: text.optional(),
  step: text.optional(),
  survey: survey.optional(),
  verdict: result.optional(),
});

/** The reply on a line of a host's output. A line that is cut off or garbled counts as no reply. */
export function parseReply(line: string): Reply[] {
  const value = line.startsWith(REPLY_PREFIX) ? parseJsonObject(line.slice(REPLY_PREFIX.length)) : undefined;
  return reply.safeParse(value).success ? [value as Reply] : [];
}
