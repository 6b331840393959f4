import * as z from 'zod';
import { formatDuration, HOUR, parseDuration, SECOND } from '../base/text/quantity.ts';
import { suggestion } from '../base/text/suggestion.ts';
import { remoteOf } from '../model/assignments.ts';
import type { Probe } from '../model/config.ts';
import { isHeartbeat } from '../model/heartbeat.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { probeName } from '../model/probe-name.ts';
import { LONGEST_PER_MS, type RepairSettings } from '../model/repair.ts';
import { placeOf } from './tree.ts';
import { count, key } from './value-schemas.ts';
import { keyError, type ResolveContext, type WrittenProbe } from './written-probe.ts';

const DEFAULT_AT_MOST = 3;
const UNITS: Record<string, string> = { minute: '1m', hour: '1h', day: '1d', week: '7d' };

/** `job` may come from another layer, so `checkRepairs` asks for it. */
export function repairKey({ text }: OptionKinds) {
  const per = text.transform((input, context) => {
    const ms = parseDuration(UNITS[input.trim().toLowerCase()] ?? input) ?? 0;
    const message = `must be minute, hour, day, week, or a duration from 1s to ${formatDuration(LONGEST_PER_MS)}`;
    if (!(ms >= SECOND && ms <= LONGEST_PER_MS)) context.issues.push({ code: 'custom', message, input });
    return ms;
  });
  const settings = z.strictObject({
    job: key(text, 'The job to run.'),
    at_most: key(count(1, 1000), `The most repairs in any one "per". The default is ${DEFAULT_AT_MOST}.`),
    per: key(per, 'minute, hour, day, week or a duration. The default is hour.'),
  });
  return key(settings, 'A job to run when the probe turns crit.');
}

export function repairOf({ entry: { repair } }: WrittenProbe): RepairSettings | undefined {
  if (!repair?.job) return undefined;
  const job = probeName(repair.job) ?? repair.job;
  return { job, atMost: repair.at_most ?? DEFAULT_AT_MOST, perMs: repair.per ?? HOUR };
}

/** Checks that each `repair:` is on a probe of this host, and names a job that the agent can run here. */
export function checkRepairs(written: WrittenProbe[], probes: Probe[], context: ResolveContext): void {
  const byName = new Map(probes.map((probe) => [probe.name, probe]));
  const jobs = probes.filter((probe) => probe.timing.job && !isHeartbeat(probe));
  for (const one of written) {
    const probe = byName.get(one.name);
    if (!one.entry.repair || !probe?.enabled) continue;
    const report = (message: string, list = context.errors): void => {
      const path = probe.repair === undefined ? ['repair'] : ['repair', 'job'];
      list.push({ ...keyError(one, 'repair', message), place: placeOf(one.tree, path) });
    };
    const name = probe.repair?.job;
    const job = jobs.find((each) => each.name === name);
    if (probe.timing.job) report('is only for a probe, since it is run again afterwards; give a job "retries"');
    else if (remoteOf(probe) !== undefined) report('is not for a probe that measures other hosts');
    else if (name === undefined) report('needs "job", the name of the job to run');
    else if (job === undefined) {
      const names = jobs.map((each) => each.name);
      const advice = byName.has(name) ? '; it must be a command under "jobs"' : (suggestion(name, names) ?? '');
      report(`names ${name}, which is no job of this host${advice}`);
    } else if (remoteOf(job) !== undefined) report(`names ${name}, which runs on other hosts`);
    else if (!job.enabled) report(`names ${name}, which is off, so nothing is repaired`, context.warnings);
  }
}
