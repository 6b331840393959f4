// The keys that say as whom, where and in what order something runs. Probes and jobs both take them.
import * as z from 'zod';
import { formatSize } from '../base/text/quantity.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { NAME_RULE, probeName } from '../model/probe-name.ts';
import { STATUSES } from '../model/result.ts';
import { count, key, within } from './value-schemas.ts';

const KIB = 1024;
const MIB = 1024 * KIB;

/** A user or group, by name or number. A directory service's names may hold `@`, and a machine's end in `$`. */
export function accountName({ text }: OptionKinds): z.ZodType<string> {
  return text.refine((value) => /^\w[\w.@-]{0,254}\$?$/.test(value), 'must be a name such as postgres, or a number');
}

/** The keys that `defaults:` and `job_defaults:` take too. */
export function runKeys(kinds: OptionKinds) {
  const { text, boolean, size, path, list } = kinds;
  const notAShare = 'must be a share of one core from 1%, such as 50% or 200%';
  const share = text
    .refine((value) => /^\d{1,6}(\.\d+)? ?%$/.test(value) && Number.parseFloat(value) >= 1, notAShare)
    .transform(Number.parseFloat);
  const inHome = z.string().regex(/^~(\/|$)/);
  const exitCode = z.string().regex(/^(1?\d?\d|2[0-4]\d|25[0-5])$/, 'is not an exit code from 0 to 255');
  const lockName = text.refine((value) => /^\S.{0,127}$/.test(value), 'must be a name of 1 to 128 characters');
  return {
    user: key(accountName(kinds), "The user to run as, outside the agent's sandbox."),
    group: key(accountName(kinds), "The group to run as. The default is the user's own."),
    limits: key(
      z.strictObject({
        memory: key(within(size, MIB, Infinity, formatSize), 'The most memory that the run may use.'),
        cpu: key(share, 'The most CPU that it may use. 100% is one core.'),
        tasks: key(count(1, 4_194_304), 'The most processes and threads that it may have.'),
      }),
      'Limits on all the processes of a run together.',
    ),
    cwd: key(z.union([inHome, path]), 'The folder to run in. "~" is the home of its user.'),
    nice: key(count(-20, 19), 'The scheduling priority. A higher number gives way to other work.'),
    shell: key(
      text.refine((value) => /^\S+$/.test(value), 'must be one program with no arguments, such as /bin/bash'),
      'The shell for a "run" string. The default is /bin/sh.',
    ),
    lock: key(list(lockName), 'Names that only one run may hold at a time.'),
    exit_codes: key(z.record(exitCode, z.enum(STATUSES).nullable()), 'Exit codes that are successes, with the status.'),
    on_failure: key(z.enum(['warn', 'unknown', 'crit']), 'The status of a failed run.'),
    keep_output: key(
      z.union([boolean, within(size, 4 * KIB, 1024 * MIB, formatSize)]),
      "Whether each run's output is kept, or how much of it. true keeps 10MiB.",
    ),
  };
}

export function afterKey({ text, list }: OptionKinds): z.ZodOptional<z.ZodNullable<z.ZodType<string[]>>> {
  const name = text
    .refine((value) => probeName(value) !== undefined, `is not a valid name: ${NAME_RULE}`)
    .transform((value) => probeName(value) ?? value);
  return key(list(name), 'The jobs or probes that must succeed first.');
}
