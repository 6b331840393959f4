import { counted, SECOND } from '../../base/text/quantity.ts';
import type { BatchReply } from '../../model/agent-protocol.ts';
import type { Store } from '../../store/store.ts';
import type { IntakeSettings } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import { type CheckedBatch, checkBatch, openBatch } from './batch.ts';
import type { HostRecord } from './host-record.ts';
import type { HostRegistry } from './host-registry.ts';
import type { RefusalLog } from './refusal-log.ts';
import type { AgentSessions } from './sessions.ts';

/** Batches that arrive within this time share one write to the disk. */
const COMMIT_DELAY_MS = 20;
/** One commit takes no more batches after this much checking, so that other requests are not held up. */
const SLICE_MS = 10;
/** A smaller body is a host's current status, and goes ahead of backlogs. */
const SMALL_BYTES = 16 * 1024;
/** Roughly as much as can be stored before an agent's request times out. */
const MAX_QUEUE_BYTES = 8 * 1024 * 1024;

interface QueuedBatch {
  sender: HostRecord;
  body: Buffer;
  resolve: (reply: BatchReply) => void;
  reject: (error: unknown) => void;
}

interface BatchWriterParts {
  store: Store;
  registry: HostRegistry;
  sessions: AgentSessions;
  settings: IntakeSettings;
  refusalLog: RefusalLog;
}

/** Stores batches, many to a commit. They wait compressed, so a fleet that returns all at once takes little memory. */
export class BatchWriter {
  readonly #parts: BatchWriterParts;
  readonly #small = new BatchQueue();
  readonly #large = new BatchQueue();
  #isScheduled = false;

  constructor(parts: BatchWriterParts) {
    this.#parts = parts;
  }

  /** Resolves once the batch is durable. */
  take(sender: HostRecord, body: Buffer): Promise<BatchReply> {
    return new Promise((resolve, reject) => {
      (body.length < SMALL_BYTES ? this.#small : this.#large).push({ sender, body, resolve, reject });
      if (!this.#isScheduled) setTimeout(() => this.#commit(), COMMIT_DELAY_MS);
      this.#isScheduled = true;
    });
  }

  #commit(): void {
    const group: [QueuedBatch, CheckedBatch][] = [];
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
    this.#isScheduled = !this.#small.isEmpty || !this.#large.isEmpty;
    if (this.#isScheduled) setImmediate(() => this.#commit());
  }

  #stage({ sender, body }: QueuedBatch): CheckedBatch {
    const { registry, sessions, settings } = this.#parts;
    const opened = openBatch(body);
    const session = sessions.require(sender.name, opened.head.session);
    const batch = checkBatch(opened, { registry, sender, maxSeries: settings().maxSeriesPerHost, now: Date.now() });
    sessions.advance(sender.name, session, opened.head, batch.refusedOtherHost);
    for (const { record, probe, history, current, isAhead } of batch.probeStates) {
      record.saveProbeState(probe.config.name, history, current, isAhead);
    }
    return batch;
  }

  #apply(sender: HostRecord, { probeStates, agentProblems, refusals, samplesDropped }: CheckedBatch): BatchReply {
    const { registry, refusalLog } = this.#parts;
    for (const { record, probe, history, current } of probeStates) {
      const isNew = current !== undefined && current.run_id !== probe.current?.run_id;
      Object.assign(probe, { history, current });
      const host = record.name;
      registry.emit(isNew ? { kind: 'result', host, result: current } : { kind: 'host', host });
    }
    if (sender.setAgentProblems(agentProblems)) registry.emit({ kind: 'host', host: sender.name });
    const refused = refusals.length === 0 ? undefined : `refused ${counted(refusals.length, 'result')}: ${refusals[0]}`;
    const loss = refused ?? samplesDropped;
    if (loss !== undefined) refusalLog.warn('intake_refused', sender.name, `From ${sender.name}, ${loss}`);
    return { refusals };
  }
}

class BatchQueue {
  readonly #waiting: QueuedBatch[] = [];
  #bytes = 0;

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  push(waiting: QueuedBatch): void {
    if (this.#bytes > MAX_QUEUE_BYTES) throw new Refused(503, 'the cortex is busy with other backlogs', 10 * SECOND);
    this.#bytes += waiting.body.length;
    this.#waiting.push(waiting);
  }

  shift(): QueuedBatch | undefined {
    const waiting = this.#waiting.shift();
    this.#bytes -= waiting?.body.length ?? 0;
    return waiting;
  }
}
