import * as z from 'zod';
import { STATUSES } from '../result.ts';
import { parseTime } from '../schedule/parse-time.ts';

// The types of these schemas are inferred, and routes.ts holds them to those of types.ts.

export const MAX_PASSWORD_LENGTH = 1024;

const whole = (most: number) => z.coerce.number<number>().int().min(1).max(most);

export const name = z.string().min(1).max(256);
export const note = z.string().max(1000).optional();
export const password = z.string().max(MAX_PASSWORD_LENGTH);
export const role = z.enum(['viewer', 'admin']);
export const status = z.enum(STATUSES);
export const outcome = z.enum(['success', 'failure', 'skipped', 'interrupted']);
export const hostState = z.enum(['active', 'revoked', 'released', 'retired']);
export const problemKind = z.enum(['silent', 'skew', 'agent', 'stale', 'owed', 'failure', 'finding']);
export const day = z
  .string()
  .refine(
    (text) => /^[2-9]\d{3}-\d\d-\d\d$/.test(text) && parseTime(text, 'UTC') !== undefined,
    'must be a day, as YYYY-MM-DD',
  )
  .meta({ format: 'date' });
export const moment = z.string().max(64).describe('A time in ISO 8601, or a duration before now such as 24h.');

export const paging = {
  limit: whole(1000).optional().describe('Items on a page; 100 by default.'),
  cursor: z.string().max(64).optional().describe('The "next" of the page before.'),
};
export const hostFilter = {
  q: z.string().max(256).optional().describe("Words that must be in a host's name, address, groups or probe names."),
  group: name.optional(),
  host: name.optional(),
};
export const listing = { ...hostFilter, ...paging };
export const period = { since: moment.optional(), until: moment.optional() };
export const chart = {
  ...period,
  width: whole(4000).optional().describe('Steps to cut the time into; 600 by default.'),
};
export const silenceScope = {
  host: name.optional().describe('It may hold *.'),
  group: name.optional(),
  probe: name.optional().describe('It may hold *. HOST_SILENT, HOST_CLOCK and HOST_AGENT are probes here.'),
};
