import { basename } from 'node:path';
import { SECOND } from '../../base/text/quantity.ts';
import type { Config, Probe } from '../../model/config.ts';
import { parseShebang, readHead } from '../../probes/scripts/interpreter.ts';
import { runTool } from '../../system/host/programs.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { CheckResult } from './check-result.ts';

const HEAD_BYTES = 256;
const NAMED_PROBES = 5;

/** Says for which of this host's bash scripts the failing line is not found, or not always. Silent if it has none. */
export async function checkDiagnosis(kit: string, { probes }: Config): Promise<CheckResult[]> {
  const namesByProblem = new Map<string, string[]>();
  const limits = new Map<string, string | undefined>();
  for (const probe of probes) {
    const bash = bashOf(probe, kit);
    if (bash === undefined) continue;
    if (!limits.has(bash)) limits.set(bash, await limitOf(bash));
    const hasOwnStartup = 'env' in probe.source && Object.hasOwn(probe.source.env, 'BASH_ENV');
    const problem = hasOwnStartup ? 'is off, because env sets BASH_ENV' : limits.get(bash);
    if (problem !== undefined) namesByProblem.set(problem, [...(namesByProblem.get(problem) ?? []), probe.name]);
  }
  if (namesByProblem.size === 0 && limits.size > 0) {
    return [{ check: 'diagnosis', level: 'ok', message: 'the failing line of a bash script can be found' }];
  }
  return [...namesByProblem].map(([problem, names]) => {
    const listed = names.slice(0, NAMED_PROBES).join(', ') + (names.length > NAMED_PROBES ? ', …' : '');
    return { check: 'diagnosis', level: 'warn', message: `finding the failing line of ${listed} ${problem}` };
  });
}

/** The bash that runs this probe's script here, if the probe asks for diagnosis. */
function bashOf({ enabled, source }: Probe, kit: string): string | undefined {
  if (!enabled || !('run' in source) || !source.diagnose || source.ssh) return undefined;
  const [first = ''] = typeof source.run === 'string' ? source.run.trim().split(/\s/, 1) : source.run;
  if (basename(first) === 'bash') return first;
  const { file } = findProgram(first, process.env.PATH, kit);
  const head = file === undefined ? undefined : readHead(file, HEAD_BYTES);
  const program = head?.startsWith('#!') ? parseShebang(head).program : undefined;
  return program !== undefined && basename(program) === 'bash' ? program : undefined;
}

async function limitOf(bash: string): Promise<string | undefined> {
  const { stdout } = await runTool([bash, '--version'], AbortSignal.timeout(10 * SECOND));
  const [, major, minor] = /version (\d+)\.(\d+)/.exec(stdout.toString()) ?? [];
  if (major === undefined) return `may be off: ${bash} does not tell its version`;
  const version = Number(major) * 100 + Number(minor);
  if (version < 404) return `is off: ${bash} is ${major}.${minor}, and it needs 4.4`;
  if (version >= 501) return undefined;
  return `is reduced: ${bash} is ${major}.${minor}, and before 5.1 a script that sets a trap or sources a file may get no line or warnings`;
}
