// Resolves the keys of job-keys.ts.
import type { Probe, Program, RunLimits, Source } from '../model/config.ts';
import type { Status } from '../model/result.ts';
import type { Defaults } from './schema.ts';
import { keyError, type ResolveContext, type WrittenProbe } from './written-probe.ts';

const KEPT_OUTPUT_BYTES = 10 * 1024 * 1024;
const LOCAL_KEYS = ['user', 'group', 'limits', 'cwd', 'nice', 'shell', 'keep_output'] as const;

type ProgramSettings = Pick<Program, 'cwd' | 'nice' | 'shell' | 'exitCodes' | 'keepOutputBytes'>;

export function programSettings(probe: WrittenProbe, run: Program['run'], context: ResolveContext): ProgramSettings {
  const { entry, defaults } = probe;
  // Merging has removed every null.
  const codes = { ...defaults.exit_codes, ...entry.exit_codes } as Record<string, Status>;
  const exitCodes = Object.keys(codes).length > 0 ? codes : undefined;
  if (entry.ssh) {
    for (const key of LOCAL_KEYS.filter((each) => entry[each] !== undefined)) {
      context.errors.push(keyError(probe, key, 'cannot be used together with "ssh"; it applies only on this host'));
    }
    return { exitCodes };
  }
  const isString = typeof run === 'string';
  if (entry.shell && !isString) context.errors.push(keyError(probe, 'shell', 'is only for a "run" that is a string'));
  const kept = entry.keep_output ?? defaults.keep_output;
  return {
    cwd: entry.cwd ?? defaults.cwd ?? undefined,
    nice: entry.nice ?? defaults.nice ?? undefined,
    shell: (isString && (entry.shell ?? defaults.shell)) || undefined,
    exitCodes,
    keepOutputBytes: kept === true ? KEPT_OUTPUT_BYTES : kept || undefined,
  };
}

/** A built-in takes these only from its own entry, so that a default user does not start a process for each of them. */
export function accountSettings(
  probe: WrittenProbe,
  source: Source,
  context: ResolveContext,
): Pick<Probe, 'user' | 'group' | 'limits'> {
  const { entry } = probe;
  if (source.kind === 'broken' || entry.ssh) return {};
  const defaults: Defaults = source.kind === 'builtin' ? {} : probe.defaults;
  const user = entry.user ?? defaults.user ?? undefined;
  if (entry.group && user === undefined) context.errors.push(keyError(probe, 'group', 'needs "user"'));
  // The default group belongs with the default user.
  const group = entry.group ?? (user === defaults.user ? defaults.group : undefined) ?? undefined;
  const { memory, cpu, tasks } = { ...defaults.limits, ...entry.limits };
  const limits: RunLimits = {
    memoryBytes: memory ?? undefined,
    cpuPercent: cpu ?? undefined,
    tasks: tasks ?? undefined,
  };
  return { user, group: user && group, limits: (memory ?? cpu ?? tasks) ? limits : undefined };
}
