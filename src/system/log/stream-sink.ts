import type { Writable } from 'node:stream';
import { type LogRecord, lostRecords, type Sink, type SinkReport } from './record.ts';

/** How much may wait for a reader that has stopped reading. */
const MAX_WAITING = 1 << 20;

/** Lines on stdout or stderr. If the reader stalls or exits, lines are dropped here and other sinks go on. */
export function streamSink(
  stream: Writable,
  line: (record: LogRecord, json: string) => string,
  report: SinkReport,
): Sink {
  let buffered = '';
  let lost = 0;
  let broken = false;

  stream.on('error', (error) => {
    if (!broken) report('log_failing', `Cannot write to standard output (${error.message}); the log file goes on`);
    broken = true;
  });
  stream.on('drain', () => {
    if (lost > 0) report('log_recovered', `Standard output is being read again; ${lostRecords(lost)} there`);
    lost = 0;
  });

  function flush(): void {
    if (buffered !== '' && !broken) stream.write(buffered);
    buffered = '';
  }

  return {
    write(record: LogRecord, json: string): void {
      if (stream.writableLength < MAX_WAITING) buffered += line(record, json);
      else if (lost++ === 0) report('log_failing', 'Nothing is reading standard output; the log file goes on');
      if (buffered.length > 65_536) flush();
    },
    flush,
    close: flush,
  };
}
