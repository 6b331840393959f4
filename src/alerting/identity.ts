import type { Channel, Marks } from '../model/channels.ts';
import type { Memos } from '../store/memos.ts';

const KEY = 'notify/channels';

/** A channel as the store knows it. Its queue, and what it was told, are kept under its id. */
export interface Known {
  id: number;
  name: string;
  marks: Marks;
}

export interface Recognition {
  present: { id: number; channel: Channel }[];
  gone: Known[];
}

export function readKnown(memos: Memos): Known[] {
  return memos.get<Known[]>(KEY) ?? [];
}

export function saveKnown(memos: Memos, { present }: Recognition): void {
  const known = present.map(({ id, channel: { name, marks } }): Known => ({ id, name, marks }));
  memos.set(KEY, known.length === 0 ? undefined : known);
}

/** Finds each channel among those of the config before, however it was edited or moved. */
export function recognise(known: readonly Known[], channels: readonly Channel[]): Recognition {
  const gone = [...known];
  const ids = new Map<Channel, number>();
  for (const mark of ['name', 'entry', 'address', 'kind'] as const) {
    for (const channel of channels) {
      const { marks } = channel;
      if (ids.has(channel) || marks[mark] === undefined) continue;
      // Under another name and at another address, it is another channel.
      const mayBe = (other: Marks): boolean => mark !== 'kind' || other.name === undefined || marks.name === undefined;
      const match = gone.find((other) => other.marks[mark] === marks[mark] && mayBe(other.marks));
      if (match === undefined) continue;
      ids.set(channel, match.id);
      gone.splice(gone.indexOf(match), 1);
    }
  }
  let lastId = Math.max(0, ...known.map(({ id }) => id));
  return { present: channels.map((channel) => ({ id: ids.get(channel) ?? ++lastId, channel })), gone };
}
