import type { Command } from 'commander';
import { asFailure } from '../alerting/failure.ts';
import { readKnown, recognise } from '../alerting/identity.ts';
import { newNotification, standInResult } from '../alerting/notification.ts';
import { Queue } from '../alerting/queue.ts';
import { send } from '../alerting/send.ts';
import { EXIT, UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { shorten } from '../base/text/printable.ts';
import { formatDuration } from '../base/text/quantity.ts';
import { suggestion } from '../base/text/suggestion.ts';
import type { Channel, Target } from '../model/channels.ts';
import type { Config, Secret } from '../model/config.ts';
import { SecretMask } from '../probes/scripts/mask.ts';
import { Store } from '../store/store.ts';
import { readSecret } from '../system/secret.ts';
import { type Cell, printJson, printLine, printTable } from './output.ts';

const ANSWER_LENGTH = 200;

export interface ChannelFlags {
  test?: boolean;
  json?: boolean;
}

/** An agent's host, or a cortex. */
type Owner = Pick<Config, 'host' | 'notify'> & { file?: string };

export function withChannelFlags(command: Command): Command {
  return command
    .argument('[channel...]')
    .option('--test', 'send a test notification, whatever the filters and silences')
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
  const rows = recognise(readKnown(store.memos), owner.notify)
    .present.filter(({ channel }) => channels.includes(channel))
    .map(({ id, channel: { name, target, probes, exclude, statuses, remindMs } }) => ({
      channel: name,
      kind: target.kind,
      to: destination(target),
      probes,
      exclude,
      status: statuses,
      remind_ms: remindMs,
      unsent: new Queue(store.memos, id).size,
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

/** Enough to tell channels apart. The rest of a URL or a command line may be a secret. */
function destination(target: Target): string {
  if (target.kind === 'email') return target.to.join(', ');
  if (target.kind === 'command') return typeof target.run === 'string' ? '/bin/sh' : (target.run[0] ?? '');
  return typeof target.url === 'string' ? new URL(target.url).host : `the URL in ${target.url.file}`;
}

async function test(folders: Folders, owner: Owner, channels: Channel[], { json }: ChannelFlags): Promise<void> {
  if (channels.length === 0) throw new UserError(noChannels(owner), EXIT.kit);
  const now = Date.now();
  const result = standInResult(owner.host, 'TEST', 'This is a test of notifications from probe-agent.', now);
  const trials = await Promise.all(
    channels.map(async (channel) => {
      const error = await send(channel, newNotification('test', result, [], now), { kit: folders.kit }).catch((cause) =>
        explain(cause, channel.target),
      );
      return { channel: channel.name, ok: error === undefined, error };
    }),
  );
  if (json) for (const trial of trials) printJson(trial);
  else {
    const verdict = (ok: boolean): Cell => (ok ? { text: 'sent', colour: 'green' } : { text: 'failed', colour: 'red' });
    printTable(
      ['CHANNEL', 'TEST', 'REASON'],
      trials.map(({ channel, ok, error = '' }) => [channel, verdict(ok), error]),
    );
  }
  if (trials.some(({ ok }) => !ok)) process.exitCode = EXIT.failure;
}

function explain(error: unknown, target: Target): string {
  const { message, answer } = asFailure(error);
  if (answer.trim() === '') return message;
  const words = new SecretMask(secretsOf(target)).text(answer).trim().replace(/\s+/g, ' ');
  return `${message}: ${shorten(words, ANSWER_LENGTH)}`;
}

function secretsOf(target: Target): string[] {
  const read = (secrets: Record<string, Secret> = {}): string[] => Object.values(secrets).map(readSecret);
  if (target.kind === 'email') return read(target.login);
  if (target.kind === 'command') return read(target.env);
  const { password, pathname, search, searchParams } = new URL(readSecret(target.url).trim());
  const headers = read(target.headers).flatMap((value) => [value, value.split(' ').at(-1) ?? '']);
  return [password, pathname.slice(1), search, ...searchParams.values(), ...headers];
}
