import type { Channel, ChannelIdentity } from '../model/channels.ts';
import type { AlertingState } from './state.ts';

/** A channel of the last config. Its queue and its notified alerts are stored under its id. */
export interface KnownChannel {
  id: number;
  name: string;
  marks: ChannelIdentity;
}

export interface ChannelIds {
  present: { id: number; channel: Channel }[];
  removed: KnownChannel[];
}

/** Finds each channel among those of the last config, however it was edited or moved. A new one gets a new id. */
export function matchChannels(state: AlertingState, channels: readonly Channel[]): ChannelIds {
  const removed = state.channels.get('') ?? [];
  let lastId = Math.max(0, ...removed.map(({ id }) => id));
  const ids = new Map<Channel, number>();
  for (const mark of ['name', 'entry', 'address', 'kind'] as const) {
    for (const channel of channels) {
      const { marks } = channel;
      if (ids.has(channel) || marks[mark] === undefined) continue;
      // Under another name and at another address, it is another channel.
      const mayBe = (other: ChannelIdentity): boolean =>
        mark !== 'kind' || other.name === undefined || marks.name === undefined;
      const match = removed.find((other) => other.marks[mark] === marks[mark] && mayBe(other.marks));
      if (match === undefined) continue;
      ids.set(channel, match.id);
      removed.splice(removed.indexOf(match), 1);
    }
  }
  return { present: channels.map((channel) => ({ id: ids.get(channel) ?? ++lastId, channel })), removed };
}

export function saveChannels(state: AlertingState, { present }: ChannelIds): void {
  const known = present.map(({ id, channel: { name, marks } }) => ({ id, name, marks }));
  if (known.length === 0) state.channels.delete('');
  else state.channels.set('', known);
}
