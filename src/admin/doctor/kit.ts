import { counted } from '../../base/text/quantity.ts';
import type { LoadedKit } from '../../config/load.ts';
import { unmetNeeds } from '../../config/needs.ts';
import type { Config } from '../../model/config.ts';
import { lintScripts } from '../../probes/scripts/lint.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { troublesOr, type Verdict } from './verdict.ts';

export async function examineKit(kit: string, loaded: LoadedKit): Promise<Verdict[]> {
  const verdict = (level: Verdict['level'], message: string): Verdict => ({ check: 'kit', level, message });
  if (!loaded.ok) return loaded.errors.map((error) => verdict('fail', error));

  const { config, problems, warnings, ignored } = loaded;
  const on = config.probes.filter(({ enabled }) => enabled);
  const scripts = on.flatMap(({ source }) => (source.kind === 'script' ? source.run.slice(0, 1) : []));
  const forbidden = scripts.filter((path) => findProgram(path).problem !== undefined);
  const broken = (await lintScripts(scripts)).filter(({ severity }) => severity === 'error');
  const troubles = [
    ...problems.map((problem) => verdict('fail', problem)),
    ...forbidden.map((path) => ({ ...verdict('fail', `this user may not run ${path}`), advice: `chmod a+rx ${path}` })),
    ...broken.map(({ path, message }) => verdict('fail', `${path}: ${message}`)),
    ...warnings.map((warning) => verdict('warn', warning)),
    ...ignored.map(({ path, reason }) => verdict('warn', `${path} is not run: ${reason}`)),
    ...(on.length === 0 ? [verdict('warn', `no probe is on for ${config.host}`)] : []),
  ];
  return troublesOr(troubles, 'kit', `${kit} has ${counted(on.length, 'probe')} for ${config.host}`);
}

export function examineNeeds(kit: string, config: Config): Verdict[] {
  // The secrets of outputs and channels have a check of their own.
  const troubles = unmetNeeds({ ...config, notify: [], outputs: undefined }, kit).map(
    (message): Verdict => ({ check: 'needs', level: 'fail', message }),
  );
  return troublesOr(troubles, 'needs', 'every required program and secret file is there');
}
