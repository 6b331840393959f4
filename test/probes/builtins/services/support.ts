import { optionKinds } from '../../../../src/model/option-kinds.ts';
import { findBuiltin } from '../../../../src/probes/builtins/all.ts';
import { Host } from '../../../../src/system/host/host.ts';
import { scratch } from '../../../support/scratch.ts';

/** Runs a built-in that is made anew each time, as after a restart. Only its state folder stays. */
export function restarted(name: string, settings: object, host = new Host()) {
  const builtin = findBuiltin(name);
  const options = builtin.options(optionKinds('/')).parse(settings);
  const folder = scratch();
  return (signal = new AbortController().signal) =>
    builtin.create({ options, host, agent: { stateDir: () => folder } })({ timeoutMs: 60_000, signal });
}

/** As `restarted`, for a probe that stays in memory and stores nothing. */
export function running(name: string, settings: object) {
  const builtin = findBuiltin(name);
  const options = builtin.options(optionKinds('/')).parse(settings);
  const measure = builtin.create({ options, host: new Host(), agent: { stateDir: () => undefined } });
  return () => measure({ timeoutMs: 60_000, signal: new AbortController().signal });
}

/** The status and message of each finding of an attempt that was read. */
export const findings = (found) => (found.reading.findings ?? []).map(({ status, message }) => `${status}: ${message}`);
