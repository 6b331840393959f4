import { openSync } from 'node:fs';
import { SECOND } from '../../base/text/quantity.ts';
import { libc } from '../libc.ts';
import { ownHost } from './host.ts';

const TABLE = 'proc/self/mountinfo';
const POLLPRI = 2;
/** The kernel signals each mount and unmount, but not a renamed mount point, or a file system that turns read-only. */
const READ_EVERY_MS = 10 * SECOND;

let hasChanged: (() => boolean) | undefined;
let last = { text: '', readAt: Number.NEGATIVE_INFINITY };

/** The text of this process's mount table. It is read only if it may have changed, which matters when it is long. */
export function readOwnMountTable(): string {
  const now = performance.now();
  if (hasChanged?.() === false && now - last.readAt < READ_EVERY_MS) return last.text;
  // If the read fails, the next call must try again: the kernel signals a change only once.
  last.readAt = Number.NEGATIVE_INFINITY;
  hasChanged ??= watchTable();
  const text = ownHost().read(TABLE);
  // The same string is quicker for callers to compare.
  last = { text: text === last.text ? last.text : text, readAt: now };
  return last.text;
}

function watchTable(): (() => boolean) | undefined {
  const poll = libc()?.library.func('int poll(void *, unsigned long, int)');
  if (poll === undefined || !ownHost().live) return undefined;
  // struct pollfd: an int for the descriptor, and two shorts for the events that are wanted and that came.
  const request = new Int32Array(new ArrayBuffer(8));
  request[0] = openSync(ownHost().path(TABLE), 'r');
  new Int16Array(request.buffer)[2] = POLLPRI;
  return () => poll(request, 1, 0) !== 0;
}
