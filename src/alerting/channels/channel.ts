import type * as z from 'zod';
import type { Program } from '../../model/config.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { Notification } from '../notification.ts';

/** A kind of channel knows how to reach one service. Filters, queueing, deadlines and retries belong to the pipeline. */
export interface ChannelKind<Settings = unknown> {
  /** Its key in an entry of `notify:`. */
  name: string;
  /** One sentence, for the editor schema. */
  summary: string;
  /** The schema of that key. zod comes as an argument so that the daemon never loads it. Its output is plain JSON. */
  options: (kinds: OptionKinds) => z.ZodType<Settings>;
  /** Where it sends to. After an edit, a channel with the same address keeps its queue. Only a digest is stored. */
  address: (settings: Settings) => unknown;
  /** If this and the address both change, an unnamed channel counts as a new one. */
  variant?: (settings: Settings) => string;
  /** The destination as `probe-agent notify` lists it, without secrets. */
  describe: (settings: Settings) => string;
  /** The texts to mask where the receiver's answer is shown. */
  secrets: (settings: Settings) => string[];
  /** The program that it starts, so that `check` can report a missing one. */
  program?: (settings: Settings) => Pick<Program, 'run'> & Partial<Pick<Program, 'env'>>;
  /** The receiver keeps its own list of firing alerts. They are resolved also while muted, and when their probe is removed. */
  tracksAlerts?: true;
  /** Alerts expire from that list, so they are sent again each minute. */
  expiresAlerts?: true;
  /** It gets a notification of the kind `acknowledgement` when an alert that it has is acknowledged. */
  takesAcknowledgements?: true;
  /** It gets a notification for each probe of a group, so that each has its own evidence and link. */
  takesProbesApart?: true;
  /** If each can accept or refuse by itself. `send` then sends only to the notification's `recipients`. */
  recipients?: (settings: Settings) => string[];
  /** One try. It throws a `Failure`, or returns a warning if some of the recipients refused it for good. */
  send: (
    settings: Settings,
    notification: Notification,
    signal: AbortSignal,
    place: Place,
  ) => Promise<string | undefined>;
  /** For `doctor`: tests what it can without notifying anyone. It returns what works, or throws what does not. */
  check: (settings: Settings, signal: AbortSignal, place: Place) => Promise<string>;
}

/** The folders of the agent or cortex that sends. */
export interface Place {
  kit: string;
  state?: string;
}

export function defineChannel<Settings extends object>(kind: ChannelKind<Settings>): ChannelKind {
  // The config gives each kind only settings that passed its own schema.
  return kind as ChannelKind;
}
