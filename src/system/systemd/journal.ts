import { fstatSync } from 'node:fs';

export const JOURNAL_SOCKET = '/run/systemd/journal/socket';

/**
 * The stream of ours that leads to the journal, if one does. The variable alone proves nothing: a terminal or a CI
 * runner inherits it from the service that started it.
 */
export function journalStream(): 'stdout' | 'stderr' | undefined {
  const named = process.env.JOURNAL_STREAM;
  if (named === undefined) return undefined;
  if (identity(1) === named) return 'stdout';
  return identity(2) === named ? 'stderr' : undefined;
}

/** A field in journald's native protocol. A value with a line break is framed by its length, so it stays one value. */
export function journalField(name: string, value: string): string | Buffer {
  if (!value.includes('\n')) return `${name}=${value}\n`;
  const field = Buffer.from(`${name}\n${'\0'.repeat(8)}${value}\n`);
  field.writeUInt32LE(Buffer.byteLength(value), name.length + 1);
  return field;
}

function identity(fd: number): string {
  const { dev, ino } = fstatSync(fd, { bigint: true });
  return `${dev}:${ino}`;
}
