import { suggestion } from '../base/text/suggestion.ts';
import { anyOf, wildcard } from '../base/text/wildcard.ts';
import { AGENT_ALERTS } from '../model/alert.ts';
import { assign } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { isDiscoverable } from '../model/discovered.ts';
import type { Scope } from '../model/maintenance.ts';
import { nextTime } from '../model/schedule/schedule.ts';
import { findCycles } from './after.ts';
import { type ConfigError, type MapTree, type Path, placeOf, subtree } from './tree.ts';
import type { ResolveContext } from './written-probe.ts';

/** What the whole kit names, for any host. A filter in a shared file need not match on each host. */
export interface KitNames {
  groups: string[];
  probes: string[];
}

/** Checks that each `depends_on` names a probe, and that there is no cycle. Another host's probes are not known here. */
export function checkDependencies(config: Config, tree: MapTree, { errors, warnings }: ResolveContext): void {
  const byName = new Map(config.probes.map((probe) => [probe.name, probe]));
  const hosts = new Set(assign(config.probes, config.host).map(({ host }) => host));
  const edges = new Map<string, string[]>();
  const problem = (name: string, index: number, message: string): ConfigError => {
    const section = byName.get(name)?.timing.job ? 'jobs' : 'probes';
    const place = placeOf(tree, [section, name, 'depends_on', index]);
    return { place, message: `${section}.${name}.depends_on ${message}` };
  };
  for (const { name, enabled, dependsOn = [] } of config.probes) {
    if (!enabled) continue;
    const local = dependsOn.map((written, index) => {
      const [other = '', host] = written.split('/').reverse();
      const known = byName.get(other);
      if (host !== undefined && !hosts.has(host) && config.outputs?.cortex === undefined) {
        warnings.push(problem(name, index, `names ${written}, but only a cortex knows the probes of other hosts`));
      }
      // A file that all hosts share may name a probe as HOST/PROBE, which on that host is the probe itself.
      if (host !== undefined && (host !== config.host || other === name || other.startsWith('HOST_'))) return '';
      // A discovered probe comes and goes, which must not make the kit bad.
      if (known === undefined && config.discovered !== undefined && isDiscoverable(other)) {
        warnings.push(problem(name, index, `names ${other}, which has not been discovered`));
      } else if (known === undefined) {
        const advice = suggestion(other, [...byName.keys()]) ?? '';
        errors.push(problem(name, index, `names ${other}, which is no probe or job of this host${advice}`));
      } else if (!known.enabled) warnings.push(problem(name, index, `names ${other}, which is off`));
      return other;
    });
    if (local.some(Boolean)) edges.set(name, local);
  }
  for (const cycle of findCycles(edges)) {
    const [name = '', next = ''] = cycle;
    errors.push(problem(name, edges.get(name)?.indexOf(next) ?? 0, `makes a cycle: ${cycle.join(' depends on ')}`));
  }
}

/** Warnings for the filters of channels and maintenance windows that can match nothing. */
export function unmatchedFilters(config: Config, tree: MapTree, kitNames: () => KitNames): ConfigError[] {
  const warnings: ConfigError[] = [];
  const own = [AGENT_ALERTS, 'HOST_SILENT', 'HOST_CLOCK', ...config.probes.map(({ name }) => name)];
  const hosts = [config.host, ...assign(config.probes, config.host).map(({ host }) => host)];
  const warn = (section: string, index: number, rest: Path, message: string): void => {
    const path = subtree(tree, [section])?.kind === 'list' ? [section, index, ...rest] : [section, ...rest];
    warnings.push({ place: placeOf(tree, path), message: `${section}: ${message}` });
  };
  const check = (section: string, scope: Scope, index: number): void => {
    const isHostsOwn = /^(hosts\/|local\.)/.test(placeOf(tree, [section]).file);
    const candidates = {
      probes: (pattern: string) => (own.some(wildcard(pattern)) ? own : [...own, ...kitNames().probes]),
      groups: () => kitNames().groups,
      // A shared file may be for hosts that the kit does not name.
      hosts: (pattern: string) => (isHostsOwn ? hosts : undefined) ?? [pattern],
    };
    for (const key of ['hosts', 'groups', 'probes'] as const) {
      for (const [item, pattern] of (scope[key] ?? []).entries()) {
        const names = candidates[key](pattern);
        if (names.some(wildcard(pattern))) continue;
        if (key === 'probes' && config.discovered && isDiscoverable(pattern.replace(/[*?[].*/, ''))) continue;
        warn(section, index, [key, item], `"${pattern}" in ${key} matches nothing${suggestion(pattern, names) ?? ''}`);
      }
    }
  };
  for (const [index, channel] of config.notify.entries()) {
    check('notify', channel, index);
    const { probes = ['*'], exclude = [] } = channel;
    const isExcluded = (pattern: string): boolean =>
      exclude.includes(pattern) || (!/[*?[]/.test(pattern) && anyOf(exclude)(pattern));
    if (exclude.includes('*') || probes.every(isExcluded))
      warn('notify', index, ['exclude'], `exclude leaves out every probe, so ${channel.name} hears nothing`);
  }
  for (const [index, window] of (config.maintenance ?? []).entries()) {
    check('maintenance', window, index);
    const first = nextTime(window.schedule, Date.now());
    const starts = [first];
    while (starts.length < 8) starts.push(nextTime(window.schedule, starts.at(-1) ?? first));
    if (starts.every((start, at) => start - (starts[at - 1] ?? start) <= window.forMs))
      warn('maintenance', index, ['for'], 'this window lasts until its next start, so it never ends');
  }
  return warnings;
}
