import { counted, SECOND } from '../../base/text/quantity.ts';
import type { BatchReply } from '../../model/agent-protocol.ts';
import type { Store } from '../../store/store.ts';
import type { IntakeSettings } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import { type CheckedBatch, checkBatch, openBatch } from './batch.ts';
import type { Member } from './member.ts';
import type { Members } from './members.ts';
import type { Notices } from './notices.ts';
import type { Sessions } from './sessions.ts';

/** Batches gather this long, and then share one flush to the disk. */
const GATHER_MS = 20;
/** One commit takes no more batches after this much checking, so that the dashboard gets its turns. */
const SLICE_MS = 10;
/** A smaller body is a host's current status, and goes ahead of backlogs. */
const SMALL_BYTES = 16 * 1024;
/** About what can be stored well before an agent gives up waiting. */
const LANE_BYTES = 8 * 1024 * 1024;

interface Waiting {
  sender: Member;
  body: Buffer;
  resolve: (reply: BatchReply) => void;
  reject: (error: unknown) => void;
}

interface ReceiverParts {
  store: Store;
  members: Members;
  sessions: Sessions;
  settings: IntakeSettings;
  notices: Notices;
  onStored?: () => void;
}

/** Stores batches, many to a commit. They wait compressed, so a fleet that returns all at once takes little memory. */
export class Receiver {
  readonly #parts: ReceiverParts;
  readonly #small = new Lane();
  readonly #large = new Lane();
  #isDue = false;

  constructor(parts: ReceiverParts) {
    this.#parts = parts;
  }

  /** Resolves once the batch is durable. */
  take(sender: Member, body: Buffer): Promise<BatchReply> {
    return new Promise((resolve, reject) => {
      (body.length < SMALL_BYTES ? this.#small : this.#large).push({ sender, body, resolve, reject });
      if (!this.#isDue) setTimeout(() => this.#commit(), GATHER_MS);
      this.#isDue = true;
    });
  }

  #commit(): void {
    const group: [Waiting, CheckedBatch][] = [];
    const sliceEnd = performance.now() + SLICE_MS;
    while (performance.now() < sliceEnd) {
      const waiting = this.#small.shift() ?? this.#large.shift();
      if (waiting === undefined) break;
      try {
        group.push([waiting, this.#stage(waiting)]);
      } catch (error) {
        waiting.reject(error);
      }
    }
    const isStored = group.length > 0 && this.#parts.store.receive(group.flatMap(([, batch]) => batch.arrivals));
    for (const [{ sender, resolve, reject }, batch] of group) {
      if (isStored) resolve(this.#apply(sender, batch));
      else reject(new Refused(503, 'the cortex cannot write its store; its log says why'));
    }
    if (isStored) this.#parts.onStored?.();
    this.#isDue = !this.#small.isEmpty || !this.#large.isEmpty;
    if (this.#isDue) setImmediate(() => this.#commit());
  }

  #stage({ sender, body }: Waiting): CheckedBatch {
    const { members, sessions, settings } = this.#parts;
    const opened = openBatch(body);
    const session = sessions.require(sender.name, opened.head.session);
    const batch = checkBatch(opened, { members, sender, maxSeries: settings().maxSeriesPerHost, now: Date.now() });
    sessions.advance(sender.name, session, opened.head, batch.hadForeign);
    for (const { member, probe, history, current, isAhead } of batch.standings) {
      member.saveStanding(probe.config.name, history, current, isAhead);
    }
    return batch;
  }

  #apply(sender: Member, { standings, troubles, refusals, cut }: CheckedBatch): BatchReply {
    const { members, notices } = this.#parts;
    for (const { member, probe, history, current } of standings) {
      const isNew = current !== undefined && current.run_id !== probe.current?.run_id;
      Object.assign(probe, { history, current });
      const host = member.name;
      members.announce(isNew ? { kind: 'result', host, result: current } : { kind: 'host', host });
    }
    if (sender.noteTroubles(troubles)) members.announce({ kind: 'host', host: sender.name });
    const refused = refusals.length === 0 ? undefined : `refused ${counted(refusals.length, 'result')}: ${refusals[0]}`;
    const loss = refused ?? cut;
    if (loss !== undefined) notices.tell('intake_refused', sender.name, `From ${sender.name}, ${loss}`);
    return { refusals };
  }
}

class Lane {
  readonly #waiting: Waiting[] = [];
  #bytes = 0;

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  push(waiting: Waiting): void {
    if (this.#bytes > LANE_BYTES) throw new Refused(503, 'the cortex is busy with other backlogs', 10 * SECOND);
    this.#bytes += waiting.body.length;
    this.#waiting.push(waiting);
  }

  shift(): Waiting | undefined {
    const waiting = this.#waiting.shift();
    this.#bytes -= waiting?.body.length ?? 0;
    return waiting;
  }
}
