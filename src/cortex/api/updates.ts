import { PassThrough, type Readable } from 'node:stream';
import { SECOND } from '../../base/text/quantity.ts';
import type { Update } from '../../model/api/types.ts';
import { iso } from '../iso-time.ts';
import { Refused } from '../refusal.ts';
import type { ViewContext } from '../views/context.ts';

const MAX_STREAMS = 500;
const MAX_NAMED_HOSTS = 200;
/** Proxies drop a connection that stays quiet for much longer. */
const HEARTBEAT_MS = 20 * SECOND;

/** Sends open pages server-sent events that say what to fetch again. */
export class Updates {
  /** Each stream, with a function that checks whether its reader is still logged in. */
  readonly #streams = new Map<PassThrough, () => Promise<boolean>>();
  readonly #hosts = new Set<string>();
  #problems = false;
  #anyHost = false;
  #lastSent = 0;

  constructor({ fleet, watcher }: ViewContext) {
    fleet.subscribe(({ host }) => this.#hosts.add(host));
    watcher.onChange(({ host }) => {
      this.#hosts.add(host);
      this.#problems = true;
    });
  }

  open(isAllowed: () => Promise<boolean>): Readable {
    if (this.#streams.size >= MAX_STREAMS) throw new Refused(503, `${MAX_STREAMS} pages are open already`);
    const stream = new PassThrough().on('close', () => this.#streams.delete(stream));
    this.#streams.set(stream, isAllowed);
    stream.write(event({ time: iso(Date.now()), problems: true }));
    return stream;
  }

  /** Call this when an acknowledgement or a silence has changed. */
  touch(): void {
    this.#problems = true;
    this.#anyHost = true;
  }

  /** To be called each second. */
  tick(now: number): void {
    const hasChanges = this.#problems || this.#hosts.size > 0;
    if (!hasChanges && Math.abs(now - this.#lastSent) < HEARTBEAT_MS) return;
    const hosts = this.#anyHost || this.#hosts.size > MAX_NAMED_HOSTS ? undefined : [...this.#hosts];
    const text = hasChanges ? event({ time: iso(now), hosts, problems: this.#problems }) : ':\n\n';
    for (const [stream, isAllowed] of this.#streams) {
      // A reader that has fallen behind connects again, and then fetches everything.
      if (stream.writableNeedDrain) stream.destroy();
      else void this.#send(stream, text, isAllowed);
    }
    this.#hosts.clear();
    [this.#problems, this.#anyHost, this.#lastSent] = [false, false, now];
  }

  /** If the login cannot be checked, the stream ends too, so that the page stops showing itself as live. */
  async #send(stream: PassThrough, text: string, isAllowed: () => Promise<boolean>): Promise<void> {
    const maySend = await isAllowed().catch(() => false);
    if (!this.#streams.has(stream)) return;
    if (maySend) stream.write(text);
    else if (this.#streams.delete(stream)) stream.end();
  }
}

function event(update: Update): string {
  return `data: ${JSON.stringify(update)}\n\n`;
}
