import { EXIT, UserError } from '../errors.ts';
import type { Config, Probe } from './model.ts';
import { suggestion } from './nearest.ts';
import { probeName } from './probe-name.ts';

/** The probes that a command line names, in any letter case, each once. */
export function pickProbes({ probes, host }: Config, written: readonly string[]): Probe[] {
  const picked = written.map((text) => {
    const probe = probes.find(({ name }) => name === probeName(text));
    if (probe !== undefined) return probe;
    const advice =
      suggestion(
        text,
        probes.map(({ name }) => name),
      ) ?? '; `probe-agent list` shows what there is';
    throw new UserError(`${host} has no probe "${text}"${advice}`, EXIT.usage);
  });
  return [...new Set(picked)];
}
