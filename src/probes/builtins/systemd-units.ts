import { existsSync } from 'node:fs';
import { counted } from '../../base/text/quantity.ts';
import { anyOf } from '../../base/text/wildcard.ts';
import { type Attempt, failed, type Reading } from '../../model/attempt.ts';
import { type Finding, worst } from '../../model/result.ts';
import { runTool } from '../../system/host/programs.ts';
import { failedUnits, unitProperties } from '../../system/systemd/unit-queries.ts';
import { splitAt } from '../formats/lines.ts';
import { type Builtin, defineBuiltin, type Limits } from './builtin.ts';
import { samplesOf } from './reading.ts';
import { down, noAnswer } from './target.ts';
import { toolFailure } from './tool.ts';

const samples = {
  failed: { help: 'The units that have failed: of all units, or of those in `units`.' },
  active: { labels: ['unit'], help: '1 for an active unit, else 0. Without `units`, only failed ones are listed.' },
  restarts: { labels: ['unit'], help: 'How often systemd has restarted a service in `units` by itself.' },
};

const UNIT_NAME = /^[\w:.\\@-]{1,255}$/;
const UNIT_TYPE = /\.(?:service|socket|target|device|mount|automount|swap|timer|path|slice|scope)$/;
const LIST_FAILED = ['list-units', '--state=failed', '--plain', '--no-legend', '--full'];
const PROPERTIES = 'LoadState,ActiveState,SubState,Result,NRestarts,Type,ExecStart,ConsistsOf,Wants';

export const systemdUnits: Builtin = defineBuiltin({
  name: 'SYSTEMD_UNITS',
  summary: 'The systemd units that have failed, or named units that must be active.',
  samples,
  options: ({ z, list, text }) =>
    z
      .strictObject({
        units: list(text)
          .refine(
            (units) => units.length > 0 && units.every((unit) => UNIT_NAME.test(unit) && !/@(\.\w+)?$/.test(unit)),
            'must name units in full, such as nginx, backup.timer or getty@tty1, without wildcards',
          )
          .optional()
          .describe('Units that must be active. A name without a type is a service.'),
        ignore: list(text)
          .optional()
          .describe('Failed units that do not count, by name or a pattern such as `user@*`.'),
      })
      .refine(({ units, ignore }) => !(units && ignore), 'takes units or ignore, not both'),
  create: ({ host, options }) => {
    const units = options.units && [...new Set(options.units.map(fullName))];
    const ignored = anyOf((options.ignore ?? []).flatMap((name) => [name, fullName(name)]));
    return async (limits) => {
      const obstacle = whyNoSystemd(host.root);
      // Named units must be active, and nothing shows that they are.
      if (obstacle && units) return failed({ kind: 'missing_dependency', message: obstacle });
      if (obstacle) return { kind: 'skipped', reason: obstacle };
      if (units) return checkNamed(units, limits);
      const listed = (await failedUnits(limits.signal))?.join('\n') ?? (await systemctl(LIST_FAILED, limits));
      return typeof listed === 'string' ? { kind: 'read', reading: readFailed(listed, ignored) } : listed;
    };
  },
});

export function whyNoSystemd(root: string): string | undefined {
  if (root !== '/') return `the systemd of ${root} cannot be asked`;
  return existsSync('/run/systemd/system') ? undefined : 'this host does not run systemd';
}

/** What it printed, or the attempt that says why it failed. */
export async function systemctl(args: string[], limits: Limits): Promise<string | Attempt> {
  const end = limits.signal.aborted ? undefined : await runTool(['systemctl', ...args], limits.signal, { TZ: 'UTC' });
  if (end === undefined || limits.signal.aborted) return down(`systemd: ${noAnswer(limits)}`);
  if (end.ending.kind === 'exited' && end.ending.code === 0 && !end.cut) return end.stdout.toString().trim();
  const attempt = toolFailure('systemctl', end);
  return attempt.kind === 'skipped' ? failed({ kind: 'missing_dependency', message: attempt.reason }) : attempt;
}

async function show(units: string[], limits: Limits): Promise<Map<string, UnitState> | Attempt> {
  if (units.length === 0) return new Map();
  const shown = await unitProperties(units, PROPERTIES.split(','), limits.signal);
  const states = shown && byUnit(units, shown);
  if (states) return states;
  const answer = await systemctl(['show', `--property=${PROPERTIES}`, '--', ...units], limits);
  if (typeof answer !== 'string') return answer;
  return (
    readStates(units, answer) ?? failed({ kind: 'bad_output', message: 'systemctl failed: it gave no usable answer' })
  );
}

/** `systemctl show` prints one paragraph a unit, in the order in which they were named. */
export function readStates(units: string[], answer: string): Map<string, UnitState> | undefined {
  const parse = (text: string): object => Object.fromEntries(text.split('\n').map((line) => splitAt(line, '=')));
  return byUnit(units, answer.split('\n\n').map(parse));
}

function byUnit(units: string[], states: Partial<UnitState>[]): Map<string, UnitState> | undefined {
  if (states.length !== units.length || states.some((state) => !state.ActiveState || !state.SubState)) return undefined;
  return new Map(states.map((state, index) => [units[index] ?? '', state as UnitState]));
}

async function checkNamed(units: string[], limits: Limits): Promise<Attempt> {
  const states = await show(units, limits);
  if (!(states instanceof Map)) return states;
  const members = await show([...new Set([...states].flatMap(([unit, state]) => membersOf(unit, state)))], limits);
  return members instanceof Map ? { kind: 'read', reading: readNamed(states, members) } : members;
}

function fullName(unit: string): string {
  return UNIT_TYPE.test(unit) ? unit : `${unit}.service`;
}

export function readFailed(output: string, ignored: (unit: string) => boolean): Reading {
  const listed = output.split('\n').map((line) => line.replace(/^\*?\s*/, '').split(' ')[0] ?? '');
  const units = listed.filter((unit) => unit !== '' && !ignored(unit));
  const found = samplesOf(samples, { failed: units.length });
  for (const unit of units) samplesOf(samples, { active: 0 }, { unit }, found);
  if (units.length === 0) return { samples: found, message: 'no unit has failed' };
  return { samples: found, findings: units.map((unit) => finding(unit, 'crit', 'has failed')) };
}

export function readNamed(states: Map<string, UnitState>, members: Map<string, UnitState>): Reading {
  const failures = [...states.values()].filter(({ ActiveState }) => ActiveState === 'failed');
  const found = samplesOf(samples, { failed: failures.length });
  const findings: Finding[] = [];
  for (const [unit, state] of states) {
    const problem = isActive(state) ? memberProblem(unit, state, members) : notActive(unit, state);
    const restarts = Number.parseInt(state.NRestarts ?? '', 10);
    samplesOf(samples, { active: Number(problem === undefined), restarts }, { unit }, found);
    if (problem) findings.push(problem);
  }
  if (findings.length > 0) return { samples: found, findings };
  const named = states.size === 1 ? [...states.keys()][0] : counted(states.size, 'unit');
  return { samples: found, message: `${named} active` };
}

function isActive({ ActiveState }: UnitState): boolean {
  return ['active', 'reloading', 'refreshing'].includes(ActiveState);
}

/** A service such as Debian's postgresql.service runs nothing, and stays active whatever its instances do. */
function isGroupingService({ SubState, ExecStart = '' }: UnitState): boolean {
  return SubState === 'exited' && /^\{ path=(\/usr)?\/bin\/true /.test(ExecStart);
}

/** The services that do the work of a grouping service or a target. */
function membersOf(unit: string, state: UnitState): string[] {
  const [parts = [], wanted = []] = [state.ConsistsOf, state.Wants].map((list = '') => list.split(' '));
  if (unit.endsWith('.target')) return parts.filter((part) => part.endsWith('.service') && wanted.includes(part));
  if (state.SubState !== 'exited') return [];
  const instance = unit.replace(/\.service$/, '@');
  const members = new Set([...parts, ...wanted.filter((part) => part.startsWith(instance))]);
  return [...members].filter(
    (part) => part.endsWith('.service') && (isGroupingService(state) || part.startsWith(instance)),
  );
}

function memberProblem(unit: string, state: UnitState, members: Map<string, UnitState>): Finding | undefined {
  const names = membersOf(unit, state);
  if (names.length === 0 && isGroupingService(state)) {
    return finding(unit, 'unknown', 'runs nothing itself, and none of its instances is loaded; name the instance');
  }
  const problems = names.flatMap((name) => {
    const member = members.get(name);
    const isDone = member?.Type === 'oneshot' && member.ActiveState !== 'failed';
    return member === undefined || isActive(member) || isDone ? [] : notActive(name, member);
  });
  if (problems.length === 0) return undefined;
  const status = problems.map((problem) => problem.status).reduce(worst);
  return finding(unit, status, `is active, but ${problems.map(({ message }) => message).join(', and ')}`);
}

interface UnitState {
  LoadState: string;
  ActiveState: string;
  SubState: string;
  Result?: string;
  NRestarts?: string;
  Type?: string;
  ExecStart?: string;
  /** The units that are `PartOf=` it. */
  ConsistsOf?: string;
  Wants?: string;
}

function notActive(unit: string, { LoadState, ActiveState, SubState, Result }: UnitState): Finding {
  if (LoadState === 'not-found') return finding(unit, 'crit', 'does not exist');
  if (LoadState === 'masked') return finding(unit, 'crit', 'is masked');
  if (ActiveState === 'failed') return finding(unit, 'crit', `has failed${Result ? ` (${Result})` : ''}`);
  // A service that crashes over and over is `activating` too, while it waits for its next start.
  const starting = ActiveState === 'activating' && !SubState.includes('auto-restart');
  return finding(unit, starting ? 'warn' : 'crit', `is ${ActiveState} (${SubState})`);
}

function finding(unit: string, status: Finding['status'], state: string): Finding {
  return { name: 'active', labels: { unit }, status, message: `${unit} ${state}` };
}
