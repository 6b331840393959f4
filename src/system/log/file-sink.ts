import { errorMessage } from '../../base/errors.ts';
import type { LogSettings } from '../../model/config.ts';
import { jsonLine } from './lines.ts';
import { type LogRecord, lostRecords, type Sink, type SinkReport } from './record.ts';
import { RotatingFile } from './rotating-file.ts';

// In characters: how much is buffered for one write, and how much is kept while the disk cannot be written.
const MAX_BUFFERED = 1 << 16;
const MAX_WAITING = 1 << 18;

/** JSON lines in the log folder. While it cannot be written, lines wait, and each flush tries again. */
export class FileSink implements Sink {
  readonly #file: RotatingFile;
  readonly #report: SinkReport;
  #lines: string[] = [];
  #length = 0;
  #failing = false;
  #lost = 0;

  constructor(dir: string, settings: LogSettings, report: SinkReport) {
    this.#report = report;
    this.#file = new RotatingFile(dir, settings, () => {
      if (!this.#failing) report('log_recovered', `The log folder ${dir} was deleted, and has been made again`);
    });
  }

  configure(settings: LogSettings): void {
    this.#file.configure(settings);
  }

  write(record: LogRecord, json: string): void {
    if (this.#failing && this.#length > MAX_WAITING) this.#lost++;
    else {
      this.#lines.push(jsonLine(record, json));
      this.#length += json.length;
    }
    if (!this.#failing && this.#length > MAX_BUFFERED) this.flush();
  }

  flush(): void {
    if (this.#lines.length === 0) return;
    try {
      while (this.#lines.length > 0) this.#lines.splice(0, this.#file.append(this.#lines, new Date()));
      this.#length = 0;
      if (this.#failing) this.#report('log_recovered', `Writing ${this.#file.path} again; ${lostRecords(this.#lost)}`);
      this.#failing = false;
      this.#lost = 0;
    } catch (error) {
      if (this.#failing) return;
      this.#failing = true;
      const cause = errorMessage(error);
      this.#report('log_failing', `Cannot write ${this.#file.path} (${cause}); probes go on, and it resumes by itself`);
    }
  }

  close(): void {
    this.#file.close();
  }
}
