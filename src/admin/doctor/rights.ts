import { type Folders, SERVICE_FOLDERS } from '../../base/folders.ts';
import { loadKit } from '../../config/load.ts';
import { savedDiscovered } from '../../service/saved-config.ts';
import { missingRights } from '../rights/missing-rights.ts';
import { type CheckResult, problemsOrOk } from './check-result.ts';

/** Gives no results unless this is the installed service's kit, and the caller is root or the service's user. */
export function checkServiceRights(context: { folders: Folders; host?: string; hostRoot: string }): CheckResult[] {
  const { folders, host, hostRoot } = context;
  if (folders.kit !== SERVICE_FOLDERS.kit) return [];
  const loaded = loadKit({ kit: folders.kit, host, hostRoot, discovered: savedDiscovered(folders.state, host) });
  const missing = loaded.ok ? missingRights(loaded.config, folders.kit) : undefined;
  if (missing === undefined) return [];
  const problems = missing.map(
    ({ message, advice, isUncertain }): CheckResult => ({
      check: 'rights',
      level: isUncertain ? 'warn' : 'fail',
      message,
      advice,
    }),
  );
  return problemsOrOk(problems, 'rights', 'each probe may use the files and programs that its settings name');
}
