import { suggestion } from '../base/text/suggestion.ts';
import { remoteOf } from '../model/assignments.ts';
import type { Probe } from '../model/config.ts';
import { type ConfigError, placeOf } from './tree.ts';
import { keyError, type ResolveContext, type WrittenProbe } from './written-probe.ts';

/** Checks that each `after:` names something that runs on this host, and that there is no cycle. */
export function checkAfter(written: WrittenProbe[], probes: Probe[], context: ResolveContext): void {
  const byName = new Map(probes.map((probe) => [probe.name, probe]));
  const errorAt = (probe: WrittenProbe, other: string, message: string): ConfigError => ({
    ...keyError(probe, 'after', message),
    place: placeOf(probe.tree, ['after', probe.entry.after?.indexOf(other) ?? 0]),
  });
  const followers = written.filter(({ entry }) => entry.after?.length && entry.enabled !== false);
  for (const probe of followers) {
    if (probe.entry.ssh) context.errors.push(keyError(probe, 'after', 'cannot be used together with "ssh"'));
    for (const name of probe.entry.after ?? []) {
      const other = byName.get(name);
      if (other === undefined) {
        const advice = suggestion(name, [...byName.keys()]) ?? '';
        context.errors.push(errorAt(probe, name, `names ${name}, which is no job or probe of this host${advice}`));
      } else if (remoteOf(other) !== undefined) {
        context.errors.push(errorAt(probe, name, `names ${name}, which runs on other hosts`));
      } else if (!other.enabled) {
        context.warnings.push(errorAt(probe, name, `names ${name}, which is off, so ${probe.name} does not run`));
      }
    }
  }
  for (const cycle of findCycles(new Map(followers.map(({ name, entry }) => [name, entry.after ?? []])))) {
    const probe = followers.find(({ name }) => name === cycle[0]);
    if (probe) context.errors.push(errorAt(probe, cycle[1] ?? '', `makes a cycle: ${cycle.join(' after ')}`));
  }
}

/** Each cycle starts and ends with the same name. The search keeps its own stack, since a chain may be very long. */
export function findCycles(edges: ReadonlyMap<string, readonly string[]>): string[][] {
  const cycles: string[][] = [];
  const finished = new Set<string>();
  for (const first of edges.keys()) {
    const path = [first];
    const onPath = new Set(path);
    for (let name = path.at(-1); name !== undefined; name = path.at(-1)) {
      const next = finished.has(name) ? undefined : edges.get(name)?.find((other) => !finished.has(other));
      if (next !== undefined && !onPath.has(next)) {
        path.push(next);
        onPath.add(next);
        continue;
      }
      if (next !== undefined) cycles.push([...path.slice(path.indexOf(next)), next]);
      finished.add(name);
      onPath.delete(name);
      path.pop();
    }
  }
  return cycles;
}
