import { EXIT, UserError } from '../base/errors.ts';
import { suggestion } from '../base/text/suggestion.ts';
import type { Config, Probe } from '../model/config.ts';
import { probeName } from '../model/probe-name.ts';

/** The probe that a command line names, in any letter case. */
export function pickProbe({ probes, host }: Config, written: string): Probe {
  const wanted = probeName(written);
  const probe = probes.find(({ name }) => name === wanted);
  if (probe !== undefined) return probe;
  const names = probes.map(({ name }) => name);
  const advice =
    suggestion(written, names) ?? ' in its kit; "probe-agent list" shows what it has, and the built-ins to add';
  throw new UserError(`${host} has no probe "${written}"${advice}`, EXIT.usage);
}

/** Like `pickProbe`, for several names. Duplicates are dropped. */
export function pickProbes(config: Config, written: readonly string[]): Probe[] {
  return [...new Set(written.map((name) => pickProbe(config, name)))];
}
