import { DAY, formatSize } from '../../base/text/quantity.ts';
import { LIMITS } from '../../model/agent-protocol.ts';
import type { Result } from '../../model/result.ts';
import type { FleetProbe } from '../fleet.ts';
import { patternOf, withPackedSamples } from './packed-samples.ts';
import { firstProblem, RESULT } from './schemas.ts';

const MAX_DEPTH = 64;
const LIKELY_PROBE = /"probe":"([^"]{1,200})"/;

/** How far ahead of the cortex's clock a result may be dated. */
export const MAX_LEAD_MS: number = DAY;

/**
 * Reads one line of a batch. Returns the reason if it is not a valid result. Samples that differ only in their values
 * from those of the probe's current result have been checked before.
 */
export function readResult(line: string, now: number, probes?: ReadonlyMap<string, FleetProbe>): Result | string {
  if (line.length > LIMITS.resultLength) return `a result is larger than ${formatSize(LIMITS.resultLength)}`;
  const pattern = patternOf(probes?.get(LIKELY_PROBE.exec(line)?.[1] ?? '')?.current);
  const split = pattern?.split(line);
  if (pattern !== undefined && split !== undefined) {
    const rest = checkResult(split.rest, now);
    return typeof rest === 'string' ? rest : withPackedSamples(rest, pattern, split.values);
  }
  try {
    return checkResult(JSON.parse(line), now);
  } catch {
    return 'a result is not JSON';
  }
}

export function checkResult(value: unknown, now: number): Result | string {
  const error = RESULT.validate(value) ? undefined : RESULT.safeParse(value).error;
  if (error !== undefined) return `a result is malformed: ${firstProblem(error)}`;
  // The original is kept, because a parsed copy would lose unknown fields.
  const result = value as Result;
  const time = Date.parse(result.time);
  if (!(time >= 0)) return `${result.probe} has the impossible time ${result.time}`;
  if (time > now + MAX_LEAD_MS) return `${result.probe} is dated ${result.time}, more than a day ahead`;
  return isWithinLimits(result, MAX_DEPTH)
    ? result
    : `${result.probe} nests deeper than ${MAX_DEPTH}, or has an infinite number`;
}

/** Agents look for these words too, so they are part of the protocol. */
export function isDatedAhead(reason: string): boolean {
  return reason.endsWith(', more than a day ahead');
}

function isWithinLimits(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return true;
  if (depth <= 0) return false;
  if (Array.isArray(value)) return value.every((inner) => isWithinLimits(inner, depth - 1));
  // Unlike Object.values, this allocates nothing for each sample.
  for (const key in value) if (!isWithinLimits((value as Record<string, unknown>)[key], depth - 1)) return false;
  return true;
}
