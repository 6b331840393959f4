import { MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Channel } from '../model/channels.ts';
import type { Result } from '../model/result.ts';
import { Audience, type AudienceParts } from './audience.ts';
import { isVerdict } from './compare.ts';
import { readKnown, recognise, saveKnown } from './identity.ts';
import type { Subject } from './told.ts';

const WITHHELD = 'notify/withheld/';
/** A command ends a silence without telling the daemon. */
const SILENCE_POLL_MS = 2 * SECOND;
/** The clock may step while a timer runs. */
const LONGEST_SLEEP_MS = MINUTE;

/** Turns the results of any number of hosts into notifications. It keeps no timer while all is well. */
export class Notifier {
  readonly #parts: AudienceParts;
  /** The last tries of channels that were removed. */
  #leaving: Promise<unknown> = Promise.resolve();
  #audiences = new Map<number, Audience>();
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(parts: AudienceParts) {
    this.#parts = parts;
  }

  get unsent(): number {
    return [...this.#audiences.values()].reduce((sum, { unsent }) => sum + unsent, 0);
  }

  /** A sentence for each channel that is failing. */
  troubles(): string[] {
    return [...this.#audiences.values()].flatMap(({ courier }) => courier.trouble ?? []);
  }

  /** `exists` says which probes there still are. */
  apply(channels: readonly Channel[], exists: (subject: Subject) => boolean): void {
    const { memos } = this.#parts;
    const recognition = recognise(readKnown(memos), channels);
    saveKnown(memos, recognition);
    const before = this.#audiences;
    for (const { id, name } of recognition.gone) {
      this.#leaving = Promise.all([this.#leaving, before.get(id)?.courier.stop()]);
      Audience.dismiss(this.#parts, id, name);
    }
    this.#audiences = new Map();
    for (const { id, channel } of recognition.present) {
      const audience = before.get(id) ?? new Audience(this.#parts, id, channel);
      audience.configure(channel);
      audience.retain(exists, Date.now());
      this.#audiences.set(id, audience);
    }
    for (const [key, subject] of memos.list<Subject>(WITHHELD)) if (!exists(subject)) memos.set(key, undefined);
    this.#reviewIn(0);
  }

  /**
   * Stages one notification a channel for all that these results change; they are of different probes or hosts. Call
   * it before the commit that stores them. Delivery starts in a later turn of the event loop.
   */
  observe(results: readonly Result[]): void {
    const telling = results.filter(isVerdict);
    const now = Date.now();
    let isNews = false;
    const withhold = ({ host, probe }: Subject): void => {
      const key = `${WITHHELD}${host}/${probe}`;
      isNews ||= this.#parts.memos.get(key) === undefined;
      this.#parts.memos.set(key, { host, probe });
    };
    for (const audience of this.#audiences.values()) if (audience.hear(telling, now, withhold)) isNews = true;
    if (isNews) this.#reviewIn(0);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    await Promise.all([this.#leaving, ...[...this.#audiences.values()].map(({ courier }) => courier.stop())]);
  }

  #review(): void {
    const { memos, isSilenced, latest, commit } = this.#parts;
    let wait = Infinity;
    for (const [key, subject] of memos.list<Subject>(WITHHELD)) {
      if (isSilenced(subject)) {
        wait = SILENCE_POLL_MS;
        continue;
      }
      memos.set(key, undefined);
      const result = latest(subject);
      if (result !== undefined) this.observe([result]);
    }
    const audiences = [...this.#audiences.values()];
    this.#reviewIn(Math.min(wait, ...audiences.map((audience) => audience.remind(Date.now()))));
    commit();
    for (const { courier } of audiences) courier.deliver();
  }

  #reviewIn(ms: number): void {
    clearTimeout(this.#timer);
    if (ms === Infinity || this.#isStopped) return;
    this.#timer = setTimeout(() => this.#review(), Math.min(ms, LONGEST_SLEEP_MS));
  }
}
