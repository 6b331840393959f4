import { type Command, Option } from 'commander';
import { matchChannels } from '../alerting/channel-ids.ts';
import { channelKindOf } from '../alerting/channels/all.ts';
import { send } from '../alerting/deliver.ts';
import { asFailure } from '../alerting/failure.ts';
import { newNotification } from '../alerting/notification.ts';
import { alertingState } from '../alerting/state.ts';
import { EXIT, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { shorten } from '../base/text/printable.ts';
import { formatDuration, SECOND } from '../base/text/quantity.ts';
import { suggestion } from '../base/text/suggestion.ts';
import type { Channel, Target } from '../model/channels.ts';
import type { Config } from '../model/config.ts';
import { SecretMask } from '../probes/scripts/mask.ts';
import { askDaemon } from '../service/control.ts';
import { Store } from '../store/store.ts';
import { type Cell, printJson, printLine, printTable } from './output.ts';

const ANSWER_LENGTH = 200;

export interface ChannelFlags {
  test?: boolean;
  explain?: boolean;
  json?: boolean;
}

/** An agent's host, or a cortex. */
type Owner = Pick<Config, 'host' | 'notify'> & { file?: string };

export function withChannelFlags(command: Command): Command {
  return command
    .argument('[channel...]', 'channels, or with --explain a probe')
    .option('--test', 'send a test notification, whatever the filters and silences')
    .addOption(
      new Option('--explain', 'say who would hear of [HOST] PROBE now, and why the others would not').conflicts('test'),
    )
    .option('--json', 'print a line of JSON for each channel');
}

/** Lists or tests the named channels, or else all of them. */
export async function showChannels(
  folders: Folders,
  owner: Owner,
  names: string[],
  flags: ChannelFlags,
): Promise<void> {
  const channels = names.length === 0 ? owner.notify : [...new Set(names.map((name) => pickChannel(owner, name)))];
  if (flags.test) await test(folders, owner, channels, flags);
  else list(folders, owner, channels, flags);
}

function noChannels({ host, file = 'the kit' }: Owner): string {
  return `${host} has no channels; add one under notify: in ${file}`;
}

function pickChannel({ notify, host }: Owner, written: string): Channel {
  const channel = notify.find(({ name }) => name.toLowerCase() === written.normalize().toLowerCase());
  if (channel !== undefined) return channel;
  const names = notify.map(({ name }) => name);
  const advice = suggestion(written, names) ?? `; it has: ${names.join(', ') || 'none'}`;
  throw new UserError(`${host} has no channel "${written}"${advice}`, EXIT.usage);
}

function list(folders: Folders, owner: Owner, channels: Channel[], { json }: ChannelFlags): void {
  const store = Store.read(folders.state);
  const state = alertingState(store.state);
  const rows = matchChannels(state, owner.notify)
    .present.filter(({ channel }) => channels.includes(channel))
    .map(({ id, channel: { name, target, probes, exclude, statuses, remindMs, ...routing } }) => ({
      channel: name,
      kind: target.kind,
      to: channelKindOf(target).describe(target),
      probes,
      exclude,
      status: statuses,
      remind_ms: remindMs,
      hosts: routing.hosts,
      groups: routing.groups,
      hours: routing.hours?.map(({ written }) => written),
      timezone: routing.timezone,
      escalate_after_ms: routing.escalateAfterMs,
      send_resolved: routing.sendResolved,
      unsent: state.queue(id).list().length,
    }));
  store.close();
  if (json) for (const row of rows) printJson(row);
  else if (rows.length === 0) printLine(noChannels(owner));
  else {
    const cells = rows.map(({ channel, kind, to, probes = ['all'], exclude = [], status, remind_ms, unsent }) => [
      channel,
      kind,
      to,
      [...probes, ...exclude.map((pattern) => `not ${pattern}`)].join(', '),
      status.join(', '),
      remind_ms === undefined ? '' : formatDuration(remind_ms),
      String(unsent),
    ]);
    printTable(['CHANNEL', 'KIND', 'TO', 'PROBES', 'STATUS', 'REMIND', 'UNSENT'], cells);
  }
}

async function test(folders: Folders, owner: Owner, channels: Channel[], { json }: ChannelFlags): Promise<void> {
  if (channels.length === 0) throw new UserError(noChannels(owner), EXIT.kit);
  const now = Date.now();
  const subject = { host: owner.host, probe: 'TEST', message: 'This is a test of notifications from probe-agent.' };
  const attempts = await Promise.all(
    channels.map(async (channel) => {
      const error = await send(channel, newNotification('test', subject, [], now), { kit: folders.kit }).catch(
        (cause) => explain(cause, channel.target),
      );
      return { channel: channel.name, ok: error === undefined, error };
    }),
  );
  if (json) for (const attempt of attempts) printJson(attempt);
  else {
    const outcome = (ok: boolean): Cell => (ok ? { text: 'sent', colour: 'green' } : { text: 'failed', colour: 'red' });
    printTable(
      ['CHANNEL', 'TEST', 'REASON'],
      attempts.map(({ channel, ok, error = '' }) => [channel, outcome(ok), error]),
    );
  }
  const names = attempts.filter(({ ok }) => ok).map(({ channel }) => channel);
  await askDaemon(folders.state, 'channelsTested', { names }, 2 * SECOND).catch(() => {});
  if (attempts.some(({ ok }) => !ok)) process.exitCode = EXIT.failure;
}

function explain(error: unknown, target: Target): string {
  const { message, answer } = asFailure(error);
  if (answer.trim() === '') return message;
  const words = new SecretMask(channelKindOf(target).secrets(target)).text(answer).trim().replace(/\s+/g, ' ');
  return `${message}: ${shorten(words, ANSWER_LENGTH)}`;
}
