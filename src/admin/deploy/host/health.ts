import { EXIT, UserError } from '../../../base/errors.ts';
import { SERVICE_FOLDERS } from '../../../base/folders.ts';
import { shorten } from '../../../base/text/printable.ts';
import { MINUTE, SECOND } from '../../../base/text/quantity.ts';
import { unmetNeeds } from '../../../config/needs.ts';
import type { Config, Probe } from '../../../model/config.ts';
import type { Result } from '../../../model/result.ts';
import { isSafeToTry } from '../../../model/schedule/job-rules.ts';
import { hasPeriod } from '../../../model/schedule/schedule.ts';
import type { Triggered } from '../../../service/control.ts';
import { askDaemon, type Health } from '../../../service/control.ts';
import { DEFAULT_PATH } from '../../../system/process/find-program.ts';
import { runProcess } from '../../../system/process/process.ts';
import { installedCommand } from './program.ts';

const REPLY_TIMEOUT_MS = 30 * SECOND;
const PROBES_MS = 10 * MINUTE;
const QUICK_TIMEOUT_MS = MINUTE;
const FAILURES_SHOWN = 5;

/** Whether a deploy may run the probe as a health check. SSH probes are left out, as they test other hosts. */
function isLight({ timing, timeoutMs, source }: Probe): boolean {
  return (
    isSafeToTry(timing) &&
    !hasPeriod(timing) &&
    timing.oncePer === undefined &&
    timeoutMs <= QUICK_TIMEOUT_MS &&
    !('ssh' in source && source.ssh)
  );
}

/**
 * The probes that fail on the live kit. A stored failure is tried again, since it may be the work of a kit that has
 * been switched back, and must not excuse that kit the next time. So without an agent, none is known to fail.
 */
export async function failingProbes(config: Config | undefined): Promise<Set<string>> {
  const failed = new Set((await lastResults()).flatMap(({ probe, outcome }) => (outcome === 'failure' ? probe : [])));
  const tried = lightProbes(config).filter((name) => failed.has(name));
  const runs = await runNow(tried).catch(() => []);
  return new Set(runs.filter(({ result }) => result?.outcome === 'failure').map(({ probe }) => probe));
}

/** Uses the `status` command, because it drops root before it opens the store. */
export function lastResults(): Promise<Result[]> {
  return jsonLinesOf<Result>('status');
}

/** What a command of the installed program prints with --json. Nothing, if none is installed. */
export async function jsonLinesOf<Line>(command: string): Promise<Line[]> {
  const { stdout } = await runProcess({
    argv: [installedCommand(), command, '--json'],
    env: { PATH: DEFAULT_PATH },
    signal: AbortSignal.timeout(2 * MINUTE),
    killAfterMs: SECOND,
    maxOutputBytes: 256 * 1024 * 1024,
  });
  return stdout
    .toString()
    .split('\n')
    .slice(0, -1)
    .map((line): Line => JSON.parse(line));
}

/** The missing programs and secrets of the probes that the health check does not run. */
export function unmetNeedsOfSlowProbes(config: Config): string[] {
  const probes = config.probes.filter((probe) => !isLight(probe));
  return unmetNeeds({ ...config, probes }, SERVICE_FOLDERS.kit);
}

/** Throws unless the agent answers, and has accepted its kit. */
export async function confirmAgent(): Promise<Health> {
  const health = (await askDaemon(SERVICE_FOLDERS.state, 'health', {}, REPLY_TIMEOUT_MS)) ?? noAgent();
  if (health.kitErrors.length > 0) throw new UserError(`the agent rejects the kit: ${health.kitErrors.join('; ')}`);
  return health;
}

/** Has the agent itself run the light probes, in its sandbox. Only a failure counts: a status of crit is a success. */
export async function confirmProbes(config: Config, alreadyFailing: Set<string>): Promise<void> {
  const runs = await runNow(lightProbes(config).filter((name) => !alreadyFailing.has(name)));
  const failures = runs.flatMap(({ probe, result }) =>
    result?.outcome === 'failure' ? `${probe} fails: ${firstLine(result)}` : [],
  );
  if (failures.length > 0) throw new UserError(firstFew(failures).join('; '));
}

export function firstFew(problems: string[]): string[] {
  const more = problems.length > FAILURES_SHOWN ? [`and ${problems.length - FAILURES_SHOWN} more`] : [];
  return [...problems.slice(0, FAILURES_SHOWN), ...more];
}

export function firstLine({ message }: Result): string {
  return shorten(message.split('\n', 1)[0] ?? '', 200);
}

export function lightProbes(config: Config | undefined): string[] {
  return (config?.probes ?? []).filter((probe) => probe.enabled && isLight(probe)).map(({ name }) => name);
}

export async function runNow(probes: string[]): Promise<Triggered[]> {
  if (probes.length === 0) return [];
  return (await askDaemon(SERVICE_FOLDERS.state, 'trigger', { probes, force: false }, PROBES_MS)) ?? noAgent();
}

export function noAgent(): never {
  throw new UserError(`no agent answers on ${SERVICE_FOLDERS.state}`, EXIT.unavailable);
}
