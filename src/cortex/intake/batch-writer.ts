import { counted, SECOND } from '../../base/text/quantity.ts';
import type { BatchReply } from '../../model/agent-protocol.ts';
import { needsSuccesses } from '../../model/schedule/periods.ts';
import type { Replica, Write } from '../../store/cortex/replica.ts';
import { deflateRow } from '../../store/results/row.ts';
import type { IntakeSettings } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import { type CheckedBatch, checkBatch, type OpenedBatch, openBatch } from './batch.ts';
import type { HostRecord } from './host-record.ts';
import type { HostRegistry } from './host-registry.ts';
import { isDatedAhead } from './read-result.ts';
import { saveHostChanges, saveIncidents } from './received-incidents.ts';
import { savePeriods } from './received-periods.ts';
import type { RefusalLog } from './refusal-log.ts';
import { type AgentSessions, sessionEnded } from './sessions.ts';

/** Batches that arrive within this time share one write to the disk. */
const COMMIT_DELAY_MS = 20;
/** The same for a large fleet, where the fixed cost of a commit would outweigh that of its few batches. */
const BUSY_COMMIT_DELAY_MS = 200;
/** A cortex that takes more small batches than this in a second is busy. */
const BUSY_BATCHES_A_SECOND = 50;
/** Checking pauses after this long, so that other requests are not held up. */
const SLICE_MS = 10;
/** Checking goes on during a commit, until this much JSON waits to be stored. */
const MAX_OPENED_LENGTH = 2 * 1024 * 1024;
/** A smaller body is a host's current status, and goes ahead of backlogs. */
const SMALL_BYTES = 16 * 1024;
/** Roughly as much as can be stored before an agent's request times out. */
const MAX_QUEUE_BYTES = 8 * 1024 * 1024;
/** For this long after a session has begun, its comparison of the two clocks is taken to hold. */
const CLOCKS_COMPARED_MS = 60 * SECOND;

interface QueuedBatch {
  sender: HostRecord;
  body: Buffer;
  resolve: (reply: BatchReply) => void;
  reject: (error: unknown) => void;
}

interface BatchWriterParts {
  replica: Replica;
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
  #openedLength = 0;
  #arrivals = { since: 0, count: 0, countBefore: 0 };

  constructor(parts: BatchWriterParts) {
    this.#parts = parts;
  }

  /** Resolves once the batch is durable. */
  take(sender: HostRecord, body: Buffer): Promise<BatchReply> {
    return new Promise((resolve, reject) => {
      (body.length < SMALL_BYTES ? this.#small : this.#large).push({ sender, body, resolve, reject });
      const isBusy = body.length < SMALL_BYTES && this.#countArrival() > BUSY_BATCHES_A_SECOND;
      if (!this.#isScheduled) setTimeout(() => void this.#drain(), isBusy ? BUSY_COMMIT_DELAY_MS : COMMIT_DELAY_MS);
      this.#isScheduled = true;
    });
  }

  /** Gives the number of arrivals in this second or the one before, whichever is larger. */
  #countArrival(): number {
    const now = performance.now();
    const { since, count } = this.#arrivals;
    if (now - since > SECOND)
      this.#arrivals = { since: now, count: 0, countBefore: now - since > 2 * SECOND ? 0 : count };
    return Math.max(++this.#arrivals.count, this.#arrivals.countBefore);
  }

  /** Takes one slice of the queue. Batches that are checked during a commit share the next one. */
  async #drain(): Promise<void> {
    const sliceEnd = performance.now() + SLICE_MS;
    const all: Promise<void>[] = [];
    while (performance.now() < sliceEnd && (all.length === 0 || this.#openedLength < MAX_OPENED_LENGTH)) {
      const waiting = this.#small.shift() ?? this.#large.shift();
      if (waiting === undefined) break;
      all.push(this.#store(waiting).then(waiting.resolve, waiting.reject));
    }
    if (this.#openedLength >= MAX_OPENED_LENGTH) await Promise.all(all);
    this.#isScheduled = !this.#small.isEmpty || !this.#large.isEmpty;
    if (this.#isScheduled) setImmediate(() => void this.#drain());
  }

  /** The costly work comes first, since other cortexes wait while a commit is built. */
  async #store({ sender, body }: QueuedBatch): Promise<BatchReply> {
    const { replica, registry, sessions, settings } = this.#parts;
    const opened = openBatch(body);
    const { begunAt = 0 } = sessions.require(sender.name, opened.head.session);
    const batch = checkBatch(opened, { registry, sender, maxSeries: settings().maxSeriesPerHost, now: Date.now() });
    // This cortex's clock may be the wrong one. A new session compares the two, and until they agree the results wait.
    if (batch.refusals.some(isDatedAhead) && Math.abs(Date.now() - begunAt) > CLOCKS_COMPARED_MS) throw sessionEnded();
    if (replica.storage.isShared) for (const arrival of batch.arrivals) arrival.deflated = deflateRow(arrival.json);
    this.#openedLength += opened.length;
    try {
      await replica.commit(() => this.#write(sender, opened.head, batch));
    } finally {
      this.#openedLength -= opened.length;
    }
    return this.#reply(sender, batch);
  }

  #write(sender: HostRecord, head: OpenedBatch['head'], batch: CheckedBatch): Write {
    const { replica, registry, sessions, settings } = this.#parts;
    // The host may have been revoked, or the fleet read anew, since the batch was checked.
    if (registry.host(sender.name) !== sender || sender.state !== 'active') throw sessionEnded();
    sessions.advance(sender.name, head, batch.refusedOtherHost);
    sender.saveAgentState(batch.agentProblems, head.silences);
    for (const record of batch.changedHosts) record.countChanges();
    const retentionMs = settings().retention?.ageMs ?? Infinity;
    const saved = batch.probeStates.map(({ record, probe, history, current, isAhead }) =>
      record.saveProbeState(probe, history, current, isAhead),
    );
    // The periods of a frequent probe change only with its state or its schedule.
    const probeStates = batch.probeStates.filter(
      ({ probe, periods }, at) =>
        saved[at] !== undefined || periods !== undefined || needsSuccesses(probe.config.timing),
    );
    savePeriods(
      { ...batch, probeStates },
      { state: replica.state, now: Date.now() + (sender.skewMs ?? 0), retentionMs },
    );
    const statuses = batch.probeStates.map(({ record, probe: { config }, history, current }) => ({
      host: record.name,
      probe: config.name,
      history,
      current,
    }));
    const onStored = (): void => {
      for (const each of saved) if (each !== undefined) each.isStored = true;
      for (const status of statuses) registry.setStatus(status);
      for (const record of batch.changedHosts) registry.emit({ kind: 'host', host: record.name });
      if (sender.reloadContact()) registry.emit({ kind: 'host', host: sender.name });
    };
    const statements = batch.statements.concat(
      saveHostChanges(replica.state, sender, Date.now()),
      saveIncidents(replica.state, batch.runs, Date.now() + (sender.skewMs ?? 0)),
    );
    return { results: batch.arrivals, statements, statuses, onStored };
  }

  #reply(sender: HostRecord, { refusals, samplesDropped }: CheckedBatch): BatchReply {
    const { refusalLog } = this.#parts;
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
