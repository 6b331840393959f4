import * as z from 'zod';
import { formatDuration, formatSize, SECOND } from '../base/text/quantity.ts';
import { FORMATS, LOG_LEVELS } from '../model/config.ts';
import { parseAddress } from '../model/listen-address.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { dependenciesSchema, maintenanceSchema, runsSchema, zone } from './alert-keys.ts';
import { channelsSchema } from './channel-schema.ts';
import { afterKey, runKeys } from './job-keys.ts';
import { outputsSchema } from './outputs.ts';
import { repairKey } from './repair.ts';
import { probeSshSchema } from './ssh-keys.ts';
import { count, key, timer, timerOrNever, within } from './value-schemas.ts';

// The types of these schemas are inferred, so that each key is written once.

const MIB = 1024 * 1024;
const LEVEL_ALIASES = new Map([
  ['warn', 'warning'],
  ['error', 'err'],
]);

export type Settings = z.output<ReturnType<typeof settingsSchema>>;
export type ProbeEntry = z.output<ReturnType<typeof entrySchema>>;
export type Defaults = NonNullable<Settings['defaults']>;

/** The keys that `defaults:`, `job_defaults:` and an entry share. */
function sharedKeys(kinds: OptionKinds) {
  const { text, boolean, size, secret } = kinds;
  const variable = z.string().regex(/^[A-Za-z_]\w*$/, 'is not a valid variable name; use letters, digits and _');
  return {
    every: key(text, 'minute, hour, day, week, month, quarter, year, or a duration from 1s.'),
    at: key(text, 'The time of day, such as "03:30", or "mon 03:30" for a week. Or boot.'),
    cron: key(text, 'A cron expression of five or six fields, in quotes.'),
    timezone: key(zone(kinds), "The zone of this probe's schedule."),
    jitter: key(timer(kinds, 0), 'Delays each run by an amount that is fixed for each host, up to this long.'),
    catch_up: key(boolean, 'Whether a period with no success runs at once.'),
    retry_every: key(timerOrNever(kinds, SECOND), 'The first wait before a failed period is tried again, or never.'),
    timeout: key(timerOrNever(kinds, 1), 'The deadline of each attempt, or never.'),
    retries: key(count(0, 100), 'Further attempts after a failed one.'),
    retry_delay: key(timer(kinds, 0), 'The wait before the first retry. Later ones grow.'),
    kill_after: key(timer(kinds, 0), 'The time between TERM and KILL.'),
    for: key(runsSchema(), 'Consecutive runs before a status changes, or "N of M" for any N of the last M.'),
    flapping: key(boolean, 'Whether a status that keeps changing is notified once, as flapping.'),
    evidence: key(boolean, 'Whether evidence is gathered when a problem starts.'),
    format: key(z.enum(FORMATS), "How to read a program's output."),
    env: key(z.record(variable, secret.nullable()), 'Variables for a program. { file: PATH } is a secret.'),
    diagnose: key(boolean, 'Whether to watch a bash script for failing lines.'),
    max_output: key(within(size, 1, 256 * MIB, formatSize), "How much of a program's output is read."),
    max_samples: key(count(1, 1_000_000), 'How many samples of one run are kept.'),
    ...runKeys(kinds),
  };
}

export function entrySchema(kinds: OptionKinds) {
  const { text, list, boolean, url } = kinds;
  const command = text.refine((value) => value.trim() !== '', 'must not be empty');
  const argv = z.array(text).refine(([program]) => Boolean(program), 'must start with a program');
  return z.strictObject({
    enabled: key(boolean, 'Whether the probe runs.'),
    type: key(text, 'The built-in to run under this name.'),
    with: key(z.record(z.string(), z.unknown()), "The built-in's options."),
    run: key(z.union([command, argv]), 'A command. A list is an argv; a string goes through /bin/sh.'),
    fetch: key(command, 'A file to read on each host of "ssh", in place of "run".'),
    max_age: key(within(kinds.duration, SECOND, Infinity, formatDuration), 'How old the file to fetch may be.'),
    ssh: key(probeSshSchema(kinds), 'The remote hosts to run on, in place of this one.'),
    args: key(list(text), 'Arguments for the script or command.'),
    requires: key(list(command), 'Programs that must exist before a run.'),
    ...sharedKeys(kinds),
    after: afterKey(kinds),
    depends_on: key(dependenciesSchema(kinds), 'While one of these probes is down, this one is not notified.'),
    repair: repairKey(kinds),
    once_per: key(z.enum(['day']), 'Skip the remaining runs of a day after its first success.'),
    warn: key(list(text), 'Conditions for the status warn, such as used_percent >= 80.'),
    crit: key(list(text), 'Conditions for the status crit, such as available_bytes < 500MiB.'),
    ping: key(url, 'A URL to call after each run.'),
  });
}

/** One layer of the kit, and also all of them merged. A probe's bare `true` or `false` has become `enabled`. */
export function settingsSchema(kinds: OptionKinds) {
  const { text, boolean, duration, size, path, list } = kinds;
  const name = text.refine((value) => /^\w[\w.-]{0,252}$/.test(value), 'must be letters, digits, ".", "-" and "_"');
  const address = text.refine(
    (value) => parseAddress(value) !== undefined,
    'must be an address and a port, such as 127.0.0.1:9751 or 0.0.0.0:9751',
  );
  const level = text.transform((word) => LEVEL_ALIASES.get(word.toLowerCase()) ?? word.toLowerCase());
  return z.strictObject({
    hosts: key(list(text), 'In a group file: the hosts that it is for, such as "web-*".'),
    hostname: key(name, "This host's name in results."),
    timezone: key(zone(kinds), "The zone of schedules and days. The default is the host's."),
    concurrency: key(count(1, 1024), 'Child processes at once.'),
    job_concurrency: key(count(1, 1024), 'Jobs at once.'),
    watch: key(boolean, 'Whether a change to the kit takes effect by itself.'),
    discover: key(boolean, 'Whether to add probes for what the host runs, beneath every layer.'),
    probe_dirs: key(list(path), "Folders of dropped-in scripts, besides the kit's probes/."),
    defaults: key(z.strictObject(sharedKeys(kinds)), 'Settings for each probe that lacks its own.'),
    probes: key(z.record(z.string(), entrySchema(kinds).nullable()), 'The probes, by name.'),
    job_defaults: key(z.strictObject(sharedKeys(kinds)), 'Settings for each job that lacks its own.'),
    jobs: key(z.record(z.string(), entrySchema(kinds).nullable()), "The jobs, by name: probes with cron's defaults."),
    notify: key(channelsSchema(kinds), 'The channels that are notified of each change of status.'),
    maintenance: key(maintenanceSchema(kinds), 'Recurring windows in which nothing is notified.'),
    metrics: key(
      z.strictObject({ listen: key(address, 'The address and port, such as 127.0.0.1:9751.') }),
      'Serves /metrics and /healthz. No port is open without it.',
    ),
    outputs: key(outputsSchema(kinds), 'Where results are sent.'),
    log: key(
      z.strictObject({
        level: key(level.pipe(z.enum(LOG_LEVELS)), `The lowest priority that is logged: ${LOG_LEVELS.join(', ')}.`),
        max_size: key(within(size, 1024, Infinity, formatSize), 'The size at which a log file is rotated.'),
        keep: key(count(0, 10_000), 'Old log files to keep.'),
      }),
      'The journal and the log files.',
    ),
    retention: key(
      z.strictObject({
        age: key(within(duration, SECOND, Infinity, formatDuration), 'How long results are kept.'),
        incidents: key(
          within(duration, SECOND, Infinity, formatDuration),
          'How long incidents are kept after they end.',
        ),
        size: key(within(size, 64 * 1024, Infinity, formatSize), 'How large the store may grow.'),
      }),
      'Limits of the store.',
    ),
  });
}
