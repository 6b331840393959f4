import { pino } from 'pino';
import { isoTime } from '../../base/text/iso-time.ts';
import { hasColour } from '../../model/colour.ts';
import { LOG_LEVELS, type LogLevel, type LogSettings } from '../../model/config.ts';
import { datagramSender } from '../systemd/datagram.ts';
import { JOURNAL_SOCKET, journalStream } from '../systemd/journal.ts';
import type { EventName } from './events.ts';
import { FileSink } from './file-sink.ts';
import { journalSink } from './journal-sink.ts';
import { jsonLine, priorityLine, readableLine } from './lines.ts';
import type { Fields, LogRecord, Sink, SinkReport } from './record.ts';
import { streamSink } from './stream-sink.ts';

export type { EventName, Fields };

export interface LogOptions {
  dir: string;
  settings: LogSettings;
  /** `json` puts JSON lines on stdout, in place of the journal or readable lines. */
  format?: 'text' | 'json';
  /** Its name in the journal, unless that is probe-agent. */
  identifier?: string;
}

/** No method throws. */
export interface Log {
  write(level: LogLevel, event: EventName, message: string, fields?: Fields): void;
  configure(settings: LogSettings): void;
  /** Writes the buffered records. Without a call, that happens at the end of this turn of the event loop. */
  flush(): void;
  /** Calls `write`, and then flushes. That costs less than a flush that is scheduled and then not needed. */
  flushAfter(write: () => void): void;
  close(): void;
}

const PINO_LEVELS = Object.fromEntries(LOG_LEVELS.map((level, rank) => [level, 10 * (rank + 1)]));

export async function openLog({ dir, settings, format, identifier }: LogOptions): Promise<Log> {
  // A sink reports its own failure in the middle of a write. Queue that report, so that it follows the record.
  const healthRecords: LogRecord[] = [];
  const report: SinkReport = (event, message) => {
    healthRecords.push({ level: event === 'log_failing' ? 'err' : 'notice', event, message, fields: {} });
    flushSoon();
  };
  let due: NodeJS.Immediate | undefined;
  let current: LogRecord;
  let isFlushComing = false;
  let closed = false;

  const file = new FileSink(dir, settings, report);
  const sinks = [file, mainSink(format, report, identifier)];
  const logger = pino<LogLevel, true>(
    {
      base: null,
      level: settings.level,
      customLevels: PINO_LEVELS as Record<LogLevel, number>,
      useOnlyCustomLevels: true,
      timestamp: () => `,"time":"${isoTime(Date.now())}"`,
      formatters: { level: (level) => ({ level }) },
    },
    {
      write(json: string): void {
        for (const sink of sinks) sink.write(current, json);
        flushSoon();
      },
    },
  );

  function emit(record: LogRecord): void {
    current = record;
    if (!closed) logger[record.level]({ event: record.event, ...record.fields }, record.message);
  }

  function flushSoon(): void {
    if (!isFlushComing) due ??= setImmediate(flush);
  }

  function flush(): void {
    do {
      for (const record of healthRecords.splice(0)) emit(record);
      if (!closed) for (const sink of sinks) sink.flush();
    } while (healthRecords.length > 0);
    if (due !== undefined) clearImmediate(due);
    due = undefined;
    isFlushComing = false;
  }

  function close(): void {
    if (closed) return;
    flush();
    closed = true;
    process.off('exit', close);
    for (const sink of sinks) sink.close();
  }

  // The last records before a crash are the ones most wanted.
  process.on('exit', close);
  return {
    write: (level, event, message, fields = {}) => emit({ level, event, message, fields }),
    configure(changed: LogSettings): void {
      logger.level = changed.level;
      file.configure(changed);
    },
    flush,
    flushAfter(write: () => void): void {
      isFlushComing = true;
      write();
      flush();
    },
    close,
  };
}

function mainSink(format: LogOptions['format'], report: SinkReport, identifier: string | undefined): Sink {
  if (format === 'json') return streamSink(process.stdout, jsonLine, report);
  const stream = journalStream();
  if (stream === undefined) {
    const coloured = hasColour(process.stdout);
    return streamSink(process.stdout, (record) => readableLine(record, new Date(), coloured), report);
  }
  const send = datagramSender(JOURNAL_SOCKET);
  return send === undefined ? streamSink(process[stream], priorityLine, report) : journalSink(send, report, identifier);
}
