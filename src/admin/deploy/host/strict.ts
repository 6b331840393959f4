import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../../base/errors.ts';
import { SERVICE_FOLDERS } from '../../../base/folders.ts';
import { counted, SECOND } from '../../../base/text/quantity.ts';
import { loadKit } from '../../../config/load.ts';
import type { Result, Status } from '../../../model/result.ts';
import type { OutputHealth } from '../../../outputs/output.ts';
import { askDaemon, type Triggered } from '../../../service/control.ts';
import { savedDiscovered } from '../../../service/saved-config.ts';
import type { CheckResult } from '../../doctor/check-result.ts';
import { firstFew, firstLine, jsonLinesOf, lastResults, lightProbes, runNow } from './health.ts';
import { awaitOutputs, CORTEX, whyNotSending } from './outputs.ts';

/** The deploy's own load, or a restart, can spoil one reading. */
const SECOND_RUN_AFTER_MS = 3 * SECOND;

/** How the host did on the old kit. */
interface Baseline {
  statuses: Map<string, Status>;
  outputs: OutputHealth[];
  /** The outputs and channels that `doctor` found broken. */
  broken: Set<string>;
  /** False on a host that gets its first agent. */
  hadAgent: boolean;
}

/** `--health strict`: no probe may turn bad on the new kit, and no output or channel may stop working. */
export class StrictCheck {
  /** What is wrong on the new kit, but is no reason to switch back. */
  readonly notes: string[] = [];
  readonly #kit: string;
  readonly #before: Baseline;
  #changed: string[] = [];

  /** Call it before the switch. The probes run anew, since a stored result may come from a kit that was switched back. */
  static async begin(kit: string): Promise<StrictCheck> {
    const health = await askDaemon(SERVICE_FOLDERS.state, 'health', {}, 10 * SECOND).catch(() => undefined);
    const stored = await lastResults();
    const runs = health === undefined ? [] : await runNow(probesOf(kit)).catch(() => []);
    const results = [...stored, ...runs.flatMap(({ result }) => result ?? [])];
    const hadAgent = health !== undefined || stored.length > 0;
    return new StrictCheck(kit, {
      statuses: new Map(results.map((result) => [result.probe, foundStatus(result)])),
      outputs: health?.outputs ?? [],
      broken: new Set(hadAgent ? (await brokenOutputs())?.keys() : []),
      hadAgent,
    });
  }

  private constructor(kit: string, before: Baseline) {
    this.#kit = kit;
    this.#before = before;
  }

  /** Throws if the new kit is worse than the old one. */
  async confirm(): Promise<void> {
    const since = Date.now();
    const probes = await this.#probeProblems();
    if (probes.length > 0) throw new UserError(firstFew(probes).join('; '));
    const outputs = await this.#outputProblems(since);
    if (outputs.length > 0) throw new UserError(firstFew(outputs).join('; '));
  }

  /** After a switch back, so that an hourly probe does not stay crit for an hour. */
  async rerunChanged(): Promise<void> {
    await runNow(probesOf(this.#kit).filter((name) => this.#changed.includes(name))).catch(() => []);
  }

  async #probeProblems(): Promise<string[]> {
    const { statuses } = this.#before;
    const hasTurnedBad = ({ probe, result }: Triggered): boolean =>
      ['ok', 'warn'].includes(statuses.get(probe) ?? '') && ['crit', 'unknown'].includes(foundStatus(result));
    const describe = ({ probe, result }: Triggered, verb: string): string =>
      `${probe} ${verb} ${foundStatus(result)}: ${result ? firstLine(result) : 'it was not run'}`;

    const runs = await runNow(probesOf(this.#kit));
    const newAndCritical = runs.filter(({ probe, result }) => !statuses.has(probe) && foundStatus(result) === 'crit');
    this.notes.push(...firstFew(newAndCritical.map((run) => describe(run, 'is new, and'))));
    this.#changed = runs.filter(hasTurnedBad).map(({ probe }) => probe);
    if (this.#changed.length === 0) return [];
    await sleep(SECOND_RUN_AFTER_MS);
    const stillBad = (await runNow(this.#changed)).filter(hasTurnedBad);
    return stillBad.map((run) => describe(run, `turned from ${statuses.get(run.probe)} to`));
  }

  async #outputProblems(since: number): Promise<string[]> {
    const broken = await brokenOutputs();
    if (broken === undefined) throw new UserError('"probe-agent doctor" gave no answer, so the outputs are untested');
    const earlier = (name: string): OutputHealth | undefined => this.#before.outputs.find((old) => old.name === name);
    const isExcused = (name: string): boolean =>
      !this.#before.hadAgent || this.#before.broken.has(name) || earlier(name)?.trouble !== undefined;
    const problemOf = (output: OutputHealth): string | undefined => {
      const old = earlier(output.name)?.refused ?? 0;
      if (old === 0 && output.refused > 0) return `the receiver refused ${counted(output.refused, 'result')}`;
      // Only the cortex is called when there is nothing to send. `doctor` has tried the others.
      const isIdle = output.name !== CORTEX && output.backlog === 0 && output.trouble === undefined;
      return isIdle ? undefined : whyNotSending(output, since);
    };
    const outputs = await awaitOutputs((output) => isExcused(output.name) || problemOf(output) === undefined);
    for (const output of outputs) {
      const problem = isExcused(output.name) ? output.trouble : problemOf(output);
      if (problem !== undefined) broken.set(output.name, problem);
    }
    const removed = this.#before.outputs.filter((old) => !outputs.some(({ name }) => name === old.name));
    this.notes.push(...removed.map(({ name }) => `the kit no longer has the output ${name}`));
    const describe = ([name, reason]: [string, string]): string => `${name} does not work: ${reason}`;
    // Every deploy reports a cortex that cannot be reached.
    this.notes.push(...firstFew([...broken].filter(([name]) => isExcused(name) && name !== CORTEX).map(describe)));
    return [...broken].filter(([name]) => !isExcused(name)).map(describe);
  }
}

/** What the run itself found, even if `for:` holds that back. */
function foundStatus(result: Result | undefined): Status {
  return result === undefined || result.outcome === 'interrupted' ? 'unknown' : (result.observed ?? result.status);
}

/** The probes that a deploy may run, with those that the agent has discovered. */
function probesOf(kit: string): string[] {
  const loaded = loadKit({ kit, hostRoot: '/', discovered: savedDiscovered(SERVICE_FOLDERS.state, undefined) });
  return lightProbes(loaded.ok ? loaded.config : undefined);
}

/** Why each output or channel fails `doctor`, which tries them as the service's user. Undefined if it did not run. */
async function brokenOutputs(): Promise<Map<string, string> | undefined> {
  const checks = await jsonLinesOf<CheckResult>('doctor');
  if (checks.length === 0) return undefined;
  const failed = checks.filter(({ check, level }) => check === 'outputs' && level === 'fail');
  const reasons = new Map<string, string>();
  for (const { message } of failed) {
    const [name = '', ...reason] = message.split(': ');
    // One cortex of a list may be down while the output works, so only the agent can judge it.
    if (name !== CORTEX) reasons.set(name, reason.join(': '));
  }
  return reasons;
}
