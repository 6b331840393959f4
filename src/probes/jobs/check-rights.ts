import { errorMessage } from '../../base/errors.ts';
import { SERVICE_FOLDERS } from '../../base/folders.ts';
import type { Config, Probe } from '../../model/config.ts';
import { systemdIsRunning } from '../../system/systemd/scope.ts';
import { accountOf, planRun } from './plan.ts';
import { whyNotHere } from './rights.ts';
import { wantsUnit } from './supervised.ts';
import { Refusal, requireRootsKit } from './trust.ts';

/** What would keep this host from starting the jobs, and the probes with `user:` or `limits:`. */
export function checkRights({ probes }: Config, kit: string): { errors: string[]; warnings: string[] } {
  const found = { errors: [] as string[], warnings: [] as string[] };
  const wanted = probes.filter((probe) => probe.enabled && wantsUnit(probe));
  const hasSystemd = systemdIsRunning();
  const usesHelper = hasSystemd && kit === SERVICE_FOLDERS.kit;
  const attempt = (subject: string, check: () => void): void => {
    try {
      check();
    } catch (error) {
      (error instanceof Refusal ? found.errors : found.warnings).push(`${subject}: ${errorMessage(error)}`);
    }
  };
  if (usesHelper && wanted.length > 0) attempt(kit, () => requireRootsKit(kit));
  for (const probe of wanted) {
    const problem = hasSystemd ? undefined : whyNotHere(probe, kit);
    if (problem !== undefined) found.errors.push(`${probe.name}: ${problem}`);
    if (problem !== undefined || probe.user === undefined) continue;
    attempt(probe.name, () => {
      const account = accountOf(probe);
      // A working copy of a kit belongs to its author, and root never runs it.
      if (usesHelper || !hasSystemd) planRun(withoutSecrets(probe), kit, account);
    });
  }
  return found;
}

/** Only root can read them as the helper would, and `check` already reports one that is missing. */
function withoutSecrets(probe: Probe): Probe {
  if (process.getuid?.() === 0 || !('run' in probe.source)) return probe;
  const env = Object.entries(probe.source.env).filter(([, value]) => typeof value === 'string');
  return { ...probe, source: { ...probe.source, env: Object.fromEntries(env) } };
}
