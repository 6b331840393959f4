import { randomBytes } from 'node:crypto';
import type { Command } from 'commander';
import { probePattern } from '../../alerting/filter.ts';
import { addSilence, readSilences, removeSilence } from '../../alerting/silences.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { DAY, formatDuration, parseDuration, SECOND } from '../../base/text/quantity.ts';
import { hasWildcard, wildcard } from '../../base/text/wildcard.ts';
import { pickProbe } from '../../config/pick.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import { remoteNamed } from '../../model/assignments.ts';
import type { Config } from '../../model/config.ts';
import { parseTime } from '../../model/schedule/parse-time.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { covers, type Silence } from '../../model/silence.ts';
import { shortName } from '../../model/ssh-address.ts';
import { readSavedConfig } from '../../service/saved-config.ts';
import { refuseCortexState } from '../../service/state-folder.ts';
import { type CommonFlags, type Context, serviceContext } from '../context.ts';
import { currentConfig } from '../current-config.ts';
import { withExamples } from '../help.ts';
import { tellAgent } from '../on-call.ts';
import { printJson, printLine, printTable } from '../output.ts';

const LONGEST_MS = 366 * DAY;
const MAX_REASON_LENGTH = 1000;

interface Flags extends CommonFlags {
  for?: string;
  from?: string;
  reason?: string;
  end?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent silence --for 2h --reason "new disks"': 'every probe',
    "probe-agent silence SHOP 'DISK_*' --for 30m": 'only these',
    'probe-agent silence --host db1 --for 1d': 'one host that is collected over SSH',
    'probe-agent silence --from "2027-01-09 22:00" --for 4h': 'one that starts later',
    'probe-agent silence': 'list the silences',
    'probe-agent silence --end': 'end them all',
    'probe-agent silence --end SHOP': 'end those that name SHOP; an id works too',
  })
    .argument('[probe...]', 'names or patterns; without any, every probe')
    .option('--for <duration>', 'start a silence of this length, such as 2h')
    .option('--from <time>', 'when it starts: a date and time, or a duration from now')
    .option('--reason <text>', 'a note for whoever lists it')
    .option('--end', 'end silences now')
    .option('--json', 'print each silence as a line of JSON')
    .action(silence);
}

async function silence(written: string[], flags: Flags): Promise<void> {
  if (flags.end && flags.for !== undefined) throw usage('--for starts a silence and --end ends one; give only one');
  if (flags.for === undefined && ((flags.reason ?? flags.from) !== undefined || (written.length > 0 && !flags.end))) {
    throw usage('say how long the silence lasts, as in --for 2h');
  }
  const context = await serviceContext(flags);
  const { state } = context.folders;
  refuseCortexState(state, 'its silences are on the dashboard, and at /api/v1/silences');
  const host = collectedHost(context);
  const { active: all, expired, unreadable } = readSilences(state, Date.now());
  // A silence of every host is listed for one of them, but not ended for its sake.
  const active = all.filter((one) => host === undefined || one.host === host || (one.host === undefined && !flags.end));
  for (const problem of unreadable) process.stderr.write(`${printable(problem)}, and silences nothing\n`);
  if (flags.for === undefined && !flags.end) return list(active, flags);

  const changed =
    flags.for === undefined
      ? chosen(active, written)
      : [{ ...(await draft(context, written, flags.for, flags)), host }];
  for (const one of expired) removeSilence(state, one);
  for (const one of changed) {
    (flags.end ? removeSilence : addSilence)(state, one);
    if (flags.json) printJson(one);
    else if (flags.end) printLine(`Ended the silence ${one.id} of ${scope(one)}`);
    else
      printLine(
        `Silenced ${scope(one)}${flags.from ? ` from ${localTime(Date.parse(one.from))}` : ''} until ${localTime(Date.parse(one.until))}, with the id ${one.id}`,
      );
  }
  if (changed.length === 0) list([], flags);
  else await tellAgent(state);
}

/** The collected host that `--host` names. A mistyped one would silence them all, and the collector too. */
function collectedHost({ folders, host }: Context): string | undefined {
  const saved = readSavedConfig(folders.state, host, () => true);
  if (host === undefined || saved === undefined) return undefined;
  const remote = remoteNamed(saved.config, host);
  const isOwn = host === saved.request.host || [host, shortName(host)].includes(saved.config.host);
  if (remote !== undefined || isOwn) return remote;
  throw usage(`this is ${saved.config.host}, which collects from no host "${printable(host)}"`);
}

async function draft(
  context: Context,
  written: string[],
  length: string,
  { reason, from: start }: Flags,
): Promise<Silence> {
  const ms = parseDuration(length);
  if (ms === undefined || ms < SECOND || ms > LONGEST_MS) {
    throw usage('--for must be a duration with a unit, such as 30m or 2h, from 1s to 366d');
  }
  if (reason !== undefined && reason.length > MAX_REASON_LENGTH) {
    throw usage(`--reason must be at most ${MAX_REASON_LENGTH} characters long`);
  }
  const config = written.length > 0 ? await currentConfig(context) : undefined;
  const probes = config === undefined ? [] : [...new Set(written.map((name) => checkedPattern(config, name)))];
  const startsAt = startOf(start, ms, Date.now());
  const [from, until] = [new Date(startsAt).toISOString(), new Date(startsAt + ms).toISOString()];
  return { id: randomBytes(4).toString('hex'), probes, from, until, reason };
}

function startOf(written: string | undefined, lengthMs: number, now: number): number {
  if (written === undefined) return now;
  const delayMs = parseDuration(written);
  const time = delayMs === undefined ? parseTime(written) : now + delayMs;
  if (time === undefined)
    throw usage('--from must be a time such as "2027-01-09 22:00", or a duration from now such as 3h');
  if (time + lengthMs <= now) throw usage(`a silence from ${localTime(time)} would already be over`);
  if (time > now + LONGEST_MS) throw usage('--from must be within 366d');
  return time;
}

/** A mistyped name would silence nothing, and be found out by the pager. */
function checkedPattern(config: Config, written: string): string {
  const pattern = probePattern(written);
  if (HOST_ALERTS.includes(pattern)) return pattern;
  if (!hasWildcard(written)) return pickProbe(config, written).name;
  if ([...HOST_ALERTS, ...config.probes.map(({ name }) => name)].some(wildcard(pattern))) return pattern;
  throw usage(`no probe of ${config.host} matches "${written}"; "probe-agent list" shows them all`);
}

function chosen(active: Silence[], written: string[]): Silence[] {
  if (written.length === 0) return active;
  const named = written.flatMap((word) => {
    const pattern = probePattern(word);
    const matching = active.filter(({ id, probes }) => id === word || probes.some(wildcard(pattern)));
    if (matching.length > 0) return matching;
    const wider = active.find((one) => covers(one, pattern, one.host));
    const advice = wider ? `; ${wider.id} is of ${scope(wider)}, and --end ${wider.id} ends it` : '';
    throw new UserError(`no silence names "${word}"${advice}`);
  });
  return [...new Set(named)];
}

function list(active: Silence[], { json }: Flags): void {
  if (json) for (const one of active) printJson(one);
  else if (active.length === 0) printLine('Nothing is silenced.');
  else {
    const rows = active.map((one) => {
      const until = Date.parse(one.until);
      const from = Date.parse(one.from);
      const left = from > Date.now() ? `starts ${localTime(from)}` : formatDuration(until - Date.now());
      return [one.id, scope(one), localTime(until), left, one.reason ?? ''];
    });
    printTable(['ID', 'PROBES', 'UNTIL', 'LEFT', 'REASON'], rows);
  }
}

function scope({ probes, host }: Silence): string {
  return printable(`${probes.join(', ') || 'every probe'}${host === undefined ? '' : ` on ${host}`}`);
}

function usage(message: string): UserError {
  return new UserError(message, EXIT.usage);
}
