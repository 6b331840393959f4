import type { Writable } from 'node:stream';
import { type LogRecord, lostRecords, type ReportSinkHealth, type Sink } from './record.ts';

/** How much may wait for a reader that has stopped reading. */
const MAX_WAITING = 1 << 20;

/** Lines on stdout or stderr. A reader that stalls or leaves costs only its own lines. */
export function streamSink(
  stream: Writable,
  line: (record: LogRecord, json: string) => string,
  tell: ReportSinkHealth,
): Sink {
  let gathered = '';
  let lost = 0;
  let broken = false;

  stream.on('error', (error) => {
    if (!broken) tell('log_failing', `Cannot write to standard output (${error.message}); the log file goes on`);
    broken = true;
  });
  stream.on('drain', () => {
    if (lost > 0) tell('log_recovered', `Standard output is being read again; ${lostRecords(lost)} there`);
    lost = 0;
  });

  function flush(): void {
    if (gathered !== '' && !broken) stream.write(gathered);
    gathered = '';
  }

  return {
    write(record: LogRecord, json: string): void {
      if (stream.writableLength < MAX_WAITING) gathered += line(record, json);
      else if (lost++ === 0) tell('log_failing', 'Nothing is reading standard output; the log file goes on');
      if (gathered.length > 65_536) flush();
    },
    flush,
    close: flush,
  };
}
