import {
  appendFileSync,
  closeSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  type Stats,
  statSync,
  unlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { isSameFile } from '../../base/files/same-file.ts';
import { DAY } from '../../base/text/quantity.ts';
import type { LogSettings } from '../../model/config.ts';
import { localDay } from '../../model/schedule/zone.ts';
import { GentleAppends } from './gentle-appends.ts';

const OLD_FILE = /^probe-agent\.(\d{4}-\d\d-\d\d)\.(\d{1,9})\.log$/;

interface OpenFile {
  fd: number;
  stats: Stats;
  /** The local day of its last line. */
  day: string;
}

/**
 * probe-agent.log, which becomes probe-agent.DAY.N.log when it is full or its day is over. pino-roll does not fit: it
 * prunes nothing at a start, and keeps writing to a file that was deleted.
 */
export class RotatingFile {
  readonly path: string;
  readonly #dir: string;
  readonly #onFolderRemade: () => void;
  readonly #appends: GentleAppends;
  #settings: LogSettings;
  #open: OpenFile | undefined;

  constructor(dir: string, settings: LogSettings, onFolderRemade: () => void) {
    this.path = join(dir, 'probe-agent.log');
    this.#dir = dir;
    this.#appends = new GentleAppends(this.path);
    this.#settings = settings;
    this.#onFolderRemade = onFolderRemade;
    this.#prune();
  }

  configure(settings: LogSettings): void {
    this.#settings = settings;
    this.#prune();
  }

  /** Writes as many of the lines as fit one file, at least one, and says how many. If it throws, it wrote none. */
  append(lines: string[], now: Date): number {
    const { file, size } = this.#current();
    const today = localDay(now.getTime());
    const fitting = countFitting(lines, this.#settings.maxBytes - size);
    if (size > 0 && (fitting === 0 || file.day !== today)) {
      this.#rotate(file.day);
      return this.append(lines, now);
    }
    const count = Math.max(fitting, 1);
    try {
      appendFileSync(file.fd, lines.slice(0, count).join(''));
    } catch (error) {
      // A full disk takes part of a line. The file is opened afresh, in case its disk is replaced.
      ignoreErrors(() => ftruncateSync(file.fd, size));
      this.close();
      throw error;
    }
    file.day = today;
    this.#appends.appended(file.fd, this.#settings.maxBytes, performance.now());
    return count;
  }

  close(): void {
    const file = this.#open;
    this.#open = undefined;
    if (file === undefined) return;
    ignoreErrors(() => this.#appends.release(file.fd));
    ignoreErrors(() => closeSync(file.fd));
  }

  /** The file that has the name now: someone may have deleted, moved or emptied the one that is open. */
  #current(): { file: OpenFile; size: number } {
    const named = statSync(this.path, { throwIfNoEntry: false });
    if (this.#open !== undefined && isSameFile(named, this.#open.stats)) return { file: this.#open, size: named.size };
    const wasOpen = this.#open !== undefined;
    this.close();
    if (mkdirSync(this.#dir, { recursive: true, mode: 0o750 }) !== undefined && wasOpen) this.#onFolderRemade();
    const fd = openSync(this.path, 'a+', 0o640);
    try {
      const stats = fstatSync(fd);
      const size = stats.size + endLastLine(fd, stats);
      this.#open = { fd, stats, day: localDay(stats.mtimeMs) };
      return { file: this.#open, size };
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  #rotate(day: string): void {
    const last = this.#oldFiles().findLast((old) => old.day === day)?.number ?? 0;
    renameSync(this.path, join(this.#dir, `probe-agent.${day}.${last + 1}.log`));
    this.close();
    this.#prune();
  }

  #prune(): void {
    ignoreErrors(() => {
      // A file dated after tomorrow was named by a wrong clock. It goes first, or it would outlive every real one.
      const tomorrow = localDay(Date.now() + DAY);
      const newestFirst = this.#oldFiles().reverse();
      const files = newestFirst.toSorted((a, b) => Number(a.day > tomorrow) - Number(b.day > tomorrow));
      for (const { name } of files.slice(this.#settings.keep)) {
        ignoreErrors(() => unlinkSync(join(this.#dir, name)));
      }
    });
  }

  /** The oldest first. */
  #oldFiles(): { name: string; day: string; number: number }[] {
    return readdirSync(this.#dir)
      .flatMap((name) => {
        const [, day, number] = OLD_FILE.exec(name) ?? [];
        return day === undefined ? [] : [{ name, day, number: Number(number) }];
      })
      .sort((a, b) => (a.day === b.day ? a.number - b.number : a.day < b.day ? -1 : 1));
  }
}

function countFitting(lines: string[], room: number): number {
  let bytes = 0;
  const first = lines.findIndex((line) => {
    bytes += Buffer.byteLength(line);
    return bytes > room;
  });
  return first === -1 ? lines.length : first;
}

/** A power cut can leave half a line, which must not spoil the next. Gives the number of bytes added. */
function endLastLine(fd: number, { size }: Stats): number {
  const last = Buffer.from('\n');
  if (size > 0) readSync(fd, last, 0, 1, size - 1);
  if (last.toString() === '\n') return 0;
  appendFileSync(fd, '\n');
  return 1;
}

/** For cleanup only. A problem with the folder is reported by the next write. */
function ignoreErrors(tidy: () => void): void {
  try {
    tidy();
  } catch {}
}
