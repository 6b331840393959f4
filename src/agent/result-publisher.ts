import type { Log } from '../system/log/log.ts';
import type { RecordedResult } from './result-recorder.ts';
import type { RunLogger } from './run-logger.ts';
import type { StatusLine } from './status-line.ts';

export interface ResultPublisherParts {
  /** Writes what is staged in the store now. */
  commit: () => void;
  /** Tells the outputs that the store may have more for them. */
  onCommit: () => void;
  log: Log;
  runLogger: RunLogger;
  statusLine: StatusLine;
}

/** Commits staged results and then logs them, so that the log never reports a success that a crash could lose. */
export class ResultPublisher {
  readonly #parts: ResultPublisherParts;
  #unpublished: RecordedResult[] = [];
  #isScheduled = false;

  constructor(parts: ResultPublisherParts) {
    this.#parts = parts;
  }

  /** The results of one turn of the event loop share a commit. */
  add(recorded: RecordedResult): void {
    this.#unpublished.push(recorded);
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => this.publish());
  }

  /** Publishes the results that `record` adds as soon as it returns, which saves a turn of the event loop. */
  publishAfter(record: () => void): void {
    this.#isScheduled = true;
    record();
    this.publish();
  }

  publish(): void {
    const { commit, onCommit, log, runLogger, statusLine } = this.#parts;
    const results = this.#unpublished;
    this.#unpublished = [];
    this.#isScheduled = false;
    commit();
    onCommit();
    log.flushAfter(() => {
      for (const recorded of results) {
        runLogger.result(recorded);
        statusLine.observe(recorded);
      }
    });
    statusLine.flush();
  }
}
