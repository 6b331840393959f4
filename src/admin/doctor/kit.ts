import { counted } from '../../base/text/quantity.ts';
import type { LoadedKit } from '../../config/load.ts';
import { unmetNeeds } from '../../config/needs.ts';
import type { Config } from '../../model/config.ts';
import { lintScripts } from '../../probes/scripts/lint.ts';
import { isProbeModule } from '../../probes/scripts/module.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { type CheckResult, problemsOrOk } from './check-result.ts';

export async function checkKit(kit: string, loaded: LoadedKit): Promise<CheckResult[]> {
  const result = (level: CheckResult['level'], message: string): CheckResult => ({ check: 'kit', level, message });
  if (!loaded.ok) return loaded.errors.map((error) => result('fail', error));

  const { config, problems, warnings, ignored } = loaded;
  const on = config.probes.filter(({ enabled }) => enabled);
  const scripts = on.flatMap(({ source }) => (source.kind === 'script' ? source.run.slice(0, 1) : []));
  const forbidden = scripts.filter((path) => findProgram(path).problem !== undefined && !isProbeModule(path));
  const broken = (await lintScripts(scripts)).filter(({ severity }) => severity === 'error');
  const found = [
    ...problems.map((problem) => result('fail', problem)),
    ...forbidden.map((path) => ({
      ...result('fail', `this user may not run ${path}`),
      advice: `chmod a+rx ${path}`,
    })),
    ...broken.map(({ path, message }) => result('fail', `${path}: ${message}`)),
    ...warnings.map((warning) => result('warn', warning)),
    ...ignored.map(({ path, reason }) => result('warn', `${path} is not run: ${reason}`)),
    ...(on.length === 0 ? [result('warn', `no probe is on for ${config.host}`)] : []),
  ];
  return problemsOrOk(found, 'kit', `${kit} has ${counted(on.length, 'probe')} for ${config.host}`);
}

export function checkNeeds(kit: string, config: Config): CheckResult[] {
  // The secrets of outputs and channels have a check of their own.
  const problems = unmetNeeds({ ...config, notify: [], outputs: undefined }, kit).map(
    (message): CheckResult => ({ check: 'needs', level: 'fail', message }),
  );
  return problemsOrOk(problems, 'needs', 'every required program and secret file is there');
}
