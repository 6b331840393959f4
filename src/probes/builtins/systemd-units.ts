import { existsSync } from 'node:fs';
import { counted } from '../../base/text/quantity.ts';
import { anyOf } from '../../base/text/wildcard.ts';
import type { Reading } from '../../model/attempt.ts';
import type { Finding } from '../../model/result.ts';
import { runTool } from '../../system/host/programs.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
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
const SHOW = ['show', '--property=LoadState,ActiveState,SubState,Result,NRestarts', '--'];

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
      if (host.root !== '/') return { kind: 'skipped', reason: `the systemd of ${host.root} cannot be asked` };
      if (!existsSync('/run/systemd/system')) return { kind: 'skipped', reason: 'this host does not run systemd' };
      const end = await runTool(['systemctl', ...(units ? [...SHOW, ...units] : LIST_FAILED)], limits.signal);
      if (limits.signal.aborted) return down(`systemd: ${noAnswer(limits)}`);
      if (end.ending.kind !== 'exited' || end.ending.code !== 0 || end.cut) return toolFailure('systemctl', end);
      const output = end.stdout.toString().trim();
      const reading = units ? readNamed(units, output) : readFailed(output, ignored);
      return reading ? { kind: 'read', reading } : toolFailure('systemctl', end);
    };
  },
});

function fullName(unit: string): string {
  return UNIT_TYPE.test(unit) ? unit : `${unit}.service`;
}

function readFailed(output: string, ignored: (unit: string) => boolean): Reading {
  const listed = output.split('\n').map((line) => line.replace(/^\*?\s*/, '').split(' ')[0] ?? '');
  const failed = listed.filter((unit) => unit !== '' && !ignored(unit));
  const found = samplesOf(samples, { failed: failed.length });
  for (const unit of failed) samplesOf(samples, { active: 0 }, { unit }, found);
  if (failed.length === 0) return { samples: found, message: 'no unit has failed' };
  return { samples: found, findings: failed.map((unit) => finding(unit, 'crit', 'has failed')) };
}

/** `systemctl show` prints one paragraph a unit, in the order in which they were named. */
function readNamed(units: string[], output: string): Reading | undefined {
  const paragraphs = output.split('\n\n');
  if (paragraphs.length !== units.length) return undefined;
  const found = samplesOf(samples, { failed: paragraphs.filter((text) => /^ActiveState=failed$/m.test(text)).length });
  const findings: Finding[] = [];
  for (const [index, unit] of units.entries()) {
    const state: UnitState = Object.fromEntries(paragraphs[index]?.split('\n').map((line) => line.split('=')) ?? []);
    const active = ['active', 'reloading', 'refreshing'].includes(state.ActiveState);
    const restarts = Number.parseInt(state.NRestarts ?? '', 10);
    samplesOf(samples, { active: Number(active), restarts }, { unit }, found);
    if (!active) findings.push(notActive(unit, state));
  }
  if (findings.length > 0) return { samples: found, findings };
  return { samples: found, message: `${units.length === 1 ? units[0] : counted(units.length, 'unit')} active` };
}

interface UnitState {
  LoadState: string;
  ActiveState: string;
  SubState: string;
  Result?: string;
  NRestarts?: string;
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
