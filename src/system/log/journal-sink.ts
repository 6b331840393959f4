import { printableLines, shorten } from '../../base/text/printable.ts';
import { DatagramQueue, type Send } from '../systemd/datagram.ts';
import { journalField } from '../systemd/journal.ts';
import { MESSAGE_IDS } from './events.ts';
import { type Fields, type LogRecord, lostRecords, PRIORITIES, type Sink, type SinkReport } from './record.ts';

const CODE_FIELDS: Record<string, string> = { file: 'CODE_FILE', line: 'CODE_LINE', function: 'CODE_FUNC' };

// In characters. With every field at its limit, a record still fits the kernel's default of 208 KiB for a datagram.
const MAX_TEXT = 12_000;
const MAX_NAME = 1000;

/** Native journal records. While journald is away they wait, and past a limit they are counted and dropped. */
export function journalSink(send: Send, report: SinkReport, identifier?: string): Sink {
  let lost = 0;
  const queue = new DatagramQueue(send, () => {
    if (lost > 0) report('log_recovered', `The journal takes records again; ${lostRecords(lost)} there`);
    lost = 0;
  });
  return {
    write(record: LogRecord): void {
      if (queue.push(journalEntry(record, identifier)) || lost++ > 0) return;
      report('log_failing', 'The journal is not taking records; the log file goes on');
    },
    flush(): void {},
    close: () => queue.finish(),
  };
}

export function journalEntry({ level, event, message, fields }: LogRecord, identifier = 'probe-agent'): Buffer {
  let entry = `PRIORITY=${PRIORITIES[level]}\nSYSLOG_IDENTIFIER=${identifier}\n`;
  entry += `MESSAGE_ID=${MESSAGE_IDS[event]}\nEVENT=${event}\n`;
  const multiline: Buffer[] = [];
  const add = (name: string, value: string): void => {
    const field = journalField(name, value);
    if (typeof field === 'string') entry += field;
    else multiline.push(field);
  };
  add('MESSAGE', clean(message, MAX_TEXT));
  const { samples: _, stderr, stack, ...names } = fields;
  for (const [key, value] of Object.entries(names)) {
    if (value === undefined) continue;
    add(CODE_FIELDS[key] ?? key.toUpperCase(), typeof value === 'number' ? `${value}` : clean(value, MAX_NAME));
  }
  // The cause of a failure is at the end of stderr.
  if (stderr) add('STDERR', printableLines(stderr.slice(-MAX_TEXT)).slice(-MAX_TEXT));
  if (stack?.length) add('STACK', clean(stackText(stack), MAX_TEXT));
  return multiline.length === 0 ? Buffer.from(entry) : Buffer.concat([Buffer.from(entry), ...multiline]);
}

/** journalctl shows a value that has a control character only as "blob data". */
function clean(text: string, length: number): string {
  return shorten(printableLines(shorten(text, length)), length);
}

function stackText(stack: NonNullable<Fields['stack']>): string {
  if (typeof stack === 'string') return stack;
  return stack.map((frame) => `${frame.file}:${frame.line}${frame.function ? ` in ${frame.function}` : ''}`).join('\n');
}
