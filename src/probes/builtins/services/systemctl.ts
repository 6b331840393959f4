import { type Attempt, failed } from '../../../model/attempt.ts';
import type { Host } from '../../../system/host/host.ts';
import { unitProperties } from '../../../system/systemd/unit-queries.ts';
import { splitAt } from '../../formats/lines.ts';
import type { Limits } from '../builtin.ts';
import { systemctl, whyNoSystemd } from '../systemd-units.ts';

export type Properties = Record<string, string | undefined> & { Id: string };

export function withSuffix(names: string[], suffix: string): string[] {
  return names.map((name) => (name.endsWith(suffix) ? name : name + suffix));
}

/** The attempt for a host without systemd. It is a failure if the probe names units, since nothing shows their state. */
export function lackOfSystemd(host: Host, namesUnits: boolean): Attempt | undefined {
  const reason = whyNoSystemd(host.root);
  if (reason === undefined) return undefined;
  return namesUnits ? failed({ kind: 'missing_dependency', message: reason }) : { kind: 'skipped', reason };
}

/** Properties of the units that have these names, or are loaded and fit these patterns. */
export async function showUnits(units: string[], properties: string, limits: Limits): Promise<Properties[] | Attempt> {
  if (units.length === 0) return [];
  const asked = (await unitProperties(units, properties.split(','), limits.signal)) as Properties[] | undefined;
  const shown = asked ?? (await showWithSystemctl(units, properties, limits));
  if (!Array.isArray(shown)) return shown;
  return [...new Map(shown.map((unit) => [unit.Id, unit])).values()].sort((a, b) => (a.Id < b.Id ? -1 : 1));
}

async function showWithSystemctl(units: string[], properties: string, limits: Limits): Promise<Properties[] | Attempt> {
  const answer = await systemctl(['show', `--property=Id,${properties}`, '--', ...units], limits);
  if (typeof answer !== 'string') return answer;
  const shown: Properties[] = answer
    .split('\n\n')
    .filter((text) => text !== '')
    .map((text) => Object.fromEntries(text.split('\n').map((line) => splitAt(line, '='))));
  if (shown.some(({ Id }) => !Id)) return failed({ kind: 'bad_output', message: 'systemctl gave no usable answer' });
  return shown;
}

/** systemd prints a figure that it lacks as `[not set]`, or as the largest 64-bit number. */
export function figure(text: string | undefined): number | undefined {
  return /^\d{1,19}$/.test(text ?? '') ? Number(text) : undefined;
}
