import type { Command } from 'commander';
import type { Channel, Target } from '../../config/channels.ts';
import type { Config, Secret } from '../../config/model.ts';
import { suggestion } from '../../config/nearest.ts';
import { readSecret } from '../../config/secret.ts';
import { EXIT, UserError } from '../../errors.ts';
import { asFailure } from '../../notify/failure.ts';
import { readKnown, recognise } from '../../notify/identity.ts';
import { newNotification, standInResult } from '../../notify/notification.ts';
import { Queue } from '../../notify/queue.ts';
import { send } from '../../notify/send.ts';
import { SecretMask } from '../../scripts/mask.ts';
import { Store } from '../../store/store.ts';
import { shorten } from '../../text/printable.ts';
import { formatDuration } from '../../text/quantity.ts';
import { type CommonFlags, type Context, serviceContext } from '../context.ts';
import { currentConfig } from '../current-config.ts';
import { withExamples } from '../help.ts';
import { type Cell, printJson, printLine, printTable } from '../output.ts';

const ANSWER_LENGTH = 200;
const NO_CHANNELS = 'has no channels; add one under notify: in the kit';

interface Flags extends CommonFlags {
  test?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent notify': 'list the channels, and what waits for each',
    'probe-agent notify --test': 'send a test through each; exits 1 if any fails',
    'probe-agent notify --test pager': 'only through this one',
  })
    .argument('[channel...]')
    .option('--test', 'send a test notification, whatever the filters and silences')
    .option('--json', 'print a line of JSON for each channel')
    .action(notify);
}

async function notify(names: string[], flags: Flags): Promise<void> {
  const context = await serviceContext(flags);
  // A test of the last good config would say nothing of the edit that is being tested.
  const config = flags.test ? (await import('../kit.ts')).requireConfig(context) : await currentConfig(context);
  const channels = names.length === 0 ? config.notify : [...new Set(names.map((name) => pickChannel(config, name)))];
  if (flags.test) await test(context, config.host, channels, flags);
  else list(context, config, channels, flags);
}

function pickChannel({ notify, host }: Config, written: string): Channel {
  const channel = notify.find(({ name }) => name.toLowerCase() === written.toLowerCase());
  if (channel !== undefined) return channel;
  const names = notify.map(({ name }) => name);
  const advice = suggestion(written, names) ?? '; "probe-agent notify" shows them all';
  throw new UserError(`${host} has no channel "${written}"${advice}`, EXIT.usage);
}

function list({ folders }: Context, config: Config, channels: Channel[], { json }: Flags): void {
  const store = Store.read(folders.state);
  const rows = recognise(readKnown(store.memos), config.notify)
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
  else if (rows.length === 0) printLine(`${config.host} ${NO_CHANNELS}`);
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

async function test({ folders }: Context, host: string, channels: Channel[], { json }: Flags): Promise<void> {
  if (channels.length === 0) throw new UserError(`${host} ${NO_CHANNELS}`, EXIT.kit);
  const now = Date.now();
  const result = standInResult(host, 'TEST', 'This is a test of notifications from probe-agent.', now);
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
