import type * as z from 'zod';
import { UserError } from '../../base/errors.ts';
import { formatDuration } from '../../base/text/quantity.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { Sample } from '../../model/result.ts';
import { describeNetworkError } from '../../system/net/network-error.ts';
import type { Limits } from './builtin.ts';

const NOT_A_HOST = 'must be a host name or an IP address, without a scheme, port or path';
const NOT_A_PORT = 'must be a port, from 1 to 65535';

export function isHost(text: string): boolean {
  if (text.includes(':')) return URL.canParse(`http://[${text.replace(/%[\w.-]+$/, '')}]`);
  return /^[\p{L}\p{M}\p{N}_.-]{1,254}$/u.test(text);
}

export function hostOption({ text }: OptionKinds): z.ZodType<string> {
  return text
    .transform((host) => host.replace(/^\[(.*)\]$/, '$1'))
    .refine(isHost, NOT_A_HOST)
    .meta({ title: 'host' });
}

export function portOption({ z }: OptionKinds): z.ZodType<number> {
  return z
    .union([z.number(), z.string()], { error: NOT_A_PORT })
    .transform(Number)
    .refine((port) => Number.isInteger(port) && port >= 1 && port <= 65_535, NOT_A_PORT)
    .meta({ title: 'port' });
}

export function endpoint(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Milliseconds as seconds, to the microsecond. */
export function seconds(ms: number): number {
  return Math.round(ms * 1000) / 1e6;
}

export function down(message: string, samples?: Sample[]): Attempt {
  return { kind: 'down', message, ...(samples && { reading: { samples } }) };
}

export function misconfigured(message: string): Attempt {
  return { kind: 'failed', error: { kind: 'internal', message } };
}

export function noAnswer({ timeoutMs }: Limits): string {
  return `no answer within ${formatDuration(timeoutMs)}`;
}

/** A network error means that the target is down. An error in the probe's own settings does not. */
export function unreached(target: string, error: unknown, limits: Limits): Attempt {
  if (error instanceof UserError) return misconfigured(error.message);
  return down(`${target}: ${limits.signal.aborted ? noAnswer(limits) : describeNetworkError(error)}`);
}
