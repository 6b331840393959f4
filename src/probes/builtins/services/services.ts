import { counted } from '../../../base/text/quantity.ts';
import { anyOf, hasWildcard, wildcard } from '../../../base/text/wildcard.ts';
import type { Finding, Sample } from '../../../model/result.ts';
import type { Counters } from '../../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from '../builtin.ts';
import { Baseline } from '../rates.ts';
import { rounded, samplesOf } from '../reading.ts';
import { RestartWatch } from './restarts.ts';
import { figure, lackOfSystemd, type Properties, showUnits, withSuffix } from './systemctl.ts';

const labels = ['unit'];
const samples = {
  running: { help: 'Services that have a process.' },
  cpu_percent: { unit: '%', labels, help: 'CPU time since the previous run. 100 is one CPU.' },
  memory_bytes: { unit: 'B', labels, help: "Memory of the service's control group, with its page cache." },
  tasks: { labels, help: 'Processes and threads.' },
  restarts: { labels, help: 'How often systemd has restarted it by itself. 3 more within 10 minutes are `warn`.' },
};

const PROPERTIES = 'LoadState,ActiveState,SubState,Transient,CPUUsageNSec,MemoryCurrent,TasksCurrent,NRestarts';
/** systemd restarts a login prompt after each logout. */
const RESTARTS_BY_DESIGN = /getty[@.]/;
const NANOSECONDS_PER_PERCENT = 1e7;

export const services: Builtin = defineBuiltin({
  name: 'SERVICES',
  summary: 'The CPU, memory and restarts of each systemd service.',
  samples,
  rates: true,
  options: ({ z, list, text }) =>
    z.strictObject({
      units: list(text)
        .refine((units) => units.length > 0, 'needs a name')
        .optional()
        .describe('Services that must run, by name or pattern. The default is all that run, except transient ones.'),
      ignore: list(text).optional().describe('Services to leave out, by name or pattern.'),
    }),
  create: (setup) => {
    const { host, options } = setup;
    const named = options.units && withSuffix(options.units, '.service');
    const ignored = anyOf(withSuffix(options.ignore ?? [], '.service'));
    const baseline = new Baseline();
    const restarts = new RestartWatch(setup, 'unit');
    return async (limits) => {
      const shown =
        lackOfSystemd(host, named !== undefined) ?? (await showUnits(named ?? ['*.service'], PROPERTIES, limits));
      if (!Array.isArray(shown)) return shown;
      const units = shown.filter(({ Id, Transient }) => !ignored(Id) && (named !== undefined || Transient !== 'yes'));
      const running = units.filter(({ SubState }) => SubState === 'running' || SubState?.startsWith('reload'));
      const live = units.filter((unit) => running.includes(unit) || unit.SubState?.startsWith('auto-restart'));
      const cpu: Counters = new Map(live.map((unit) => [unit.Id, [figure(unit.CPUUsageNSec) ?? Number.NaN]]));
      const rates = baseline.advance(cpu, host.kernel.now());
      const found: Sample[] = samplesOf(samples, { running: running.length });
      const unmeasured = [];
      for (const { Id: unit, MemoryCurrent, TasksCurrent, NRestarts } of live) {
        const figures = {
          cpu_percent: rounded((rates.get(unit)?.(0) ?? Number.NaN) / NANOSECONDS_PER_PERCENT),
          memory_bytes: figure(MemoryCurrent),
          tasks: figure(TasksCurrent),
          restarts: figure(NRestarts),
        };
        samplesOf(samples, figures, { unit }, found);
        if (Number.isNaN(figures.cpu_percent)) unmeasured.push({ unit });
      }
      const counts = units
        .filter(({ Id }) => !RESTARTS_BY_DESIGN.test(Id))
        .map((unit): [string, number] => [unit.Id, figure(unit.NRestarts) ?? 0]);
      const findings = [...restarts.findings(new Map(counts), Date.now()), ...notRunning(named ?? [], units, running)];
      const unread = (['cpu_percent', 'memory_bytes', 'tasks'] as const)
        .filter((_, index) =>
          running.some(
            (unit) => figure([unit.CPUUsageNSec, unit.MemoryCurrent, unit.TasksCurrent][index]) === undefined,
          ),
        )
        .map((text) => ({ text, reason: 'systemd does not account for it in every service' }));
      const message = `${counted(running.length, 'service')} running`;
      return { kind: 'read', reading: { samples: found, findings, unmeasured, checked: ['running'], unread, message } };
    };
  },
});

function notRunning(named: string[], units: Properties[], running: Properties[]): Finding[] {
  const patterns = named.filter(hasWildcard);
  const unmatched = patterns.filter((pattern) => !running.some(({ Id }) => wildcard(pattern)(Id)));
  // A unit that was named by an alias is shown under its own name.
  const stopped = units.filter(
    (unit) => named.length > 0 && !running.includes(unit) && (named.includes(unit.Id) || !anyOf(patterns)(unit.Id)),
  );
  return [
    ...unmatched.map((unit) => [unit, 'matches no running service']),
    ...stopped.map(({ Id, LoadState, ActiveState, SubState }) => [
      Id,
      LoadState === 'not-found' ? 'does not exist' : `is not running: ${ActiveState} (${SubState})`,
    ]),
  ].map(([unit = '', problem]) => ({
    name: 'running',
    labels: { unit },
    status: 'crit',
    message: `${unit} ${problem}`,
  }));
}
