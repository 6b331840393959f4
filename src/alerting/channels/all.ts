import type { Target } from '../../model/channels.ts';
import { Failure } from '../failure.ts';
import { alertmanager } from './alertmanager.ts';
import type { ChannelKind } from './channel.ts';
import { command } from './command.ts';
import { email } from './email.ts';
import { pagerduty } from './pagerduty.ts';
import { telegram } from './telegram.ts';
import { webhook } from './webhook.ts';

/** A daemon with any channel loads all these files, so each loads its client library with `await import()`. */
export const CHANNEL_KINDS: readonly ChannelKind[] = [webhook, email, command, alertmanager, pagerduty, telegram];

export function findChannelKind(name: string): ChannelKind | undefined {
  return CHANNEL_KINDS.find((kind) => kind.name === name);
}

export function channelKindOf({ kind: name }: Target): ChannelKind {
  const kind = findChannelKind(name);
  // A newer version may have saved the config.
  if (kind === undefined) throw new Failure('setup', `this version has no channel of the kind "${name}"`);
  return kind;
}
