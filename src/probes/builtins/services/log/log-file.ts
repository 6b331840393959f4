import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { promisify } from 'node:util';
import type { Scan } from './scan.ts';

const FINGERPRINT_BYTES = 512;
/** Also the most of one line that is searched. */
const CHUNK_BYTES = 256 * 1024;
const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;
const NEWLINE = 10;

/** How far a file has been read. */
export interface Position {
  offset: number;
  /** A hash of the file's first bytes and of those before `offset`. It identifies the content under any name. */
  fingerprint: string;
  /** The line at `offset` has been counted already. */
  inLine?: boolean;
}

/** An open log, as long as it was when it was opened. A rotated one may be compressed with gzip. */
export class LogFile {
  readonly inode: string;
  readonly modifiedMs: number;
  size: number;
  readonly #handle: FileHandle;
  #unpacked: Buffer | undefined;

  private constructor(handle: FileHandle, inode: bigint, size: bigint, modifiedMs: bigint) {
    this.#handle = handle;
    this.inode = String(inode);
    this.size = Number(size);
    this.modifiedMs = Number(modifiedMs);
  }

  static async open(path: string): Promise<LogFile> {
    // Opening a pipe would otherwise wait for a writer.
    const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const { ino, size, mtimeMs } = await handle.stat({ bigint: true });
    return new LogFile(handle, ino, size, mtimeMs);
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  /** False if it is damaged or too large. */
  async gunzip(): Promise<boolean> {
    if (this.size > MAX_UNPACKED_BYTES) return false;
    const { gunzip } = await import('node:zlib');
    const packed = await this.#read(0, this.size);
    this.#unpacked = await promisify(gunzip)(packed, { maxOutputLength: MAX_UNPACKED_BYTES }).catch(() => undefined);
    this.size = this.#unpacked?.length ?? 0;
    return this.#unpacked !== undefined;
  }

  async fingerprint(offset: number): Promise<string> {
    const length = Math.min(offset, FINGERPRINT_BYTES);
    const [head, tail] = [await this.#read(0, length), await this.#read(offset - length, length)];
    return createHash('sha256').update(head).update(tail).digest('base64').slice(0, 16);
  }

  async holds({ offset, fingerprint }: Position): Promise<boolean> {
    return offset <= this.size && (await this.fingerprint(offset)) === fingerprint;
  }

  async end(): Promise<Position> {
    const inLine = this.size > 0 && (await this.#read(this.size - 1, 1))[0] !== NEWLINE;
    return { offset: this.size, fingerprint: await this.fingerprint(this.size), inLine };
  }

  /** Gives the scan the lines after a position. A last line without its end waits, unless the file is finished. */
  async scan(
    from: Position | undefined,
    scan: Scan,
    isFinished: boolean,
  ): Promise<{ position: Position; unread: number }> {
    let { offset = 0, inLine = false } = from ?? {};
    let fingerprint = from?.fingerprint ?? (await this.fingerprint(0));
    while (offset < this.size) {
      if (scan.isSpent) return { position: { offset, fingerprint, inLine }, unread: this.size - offset };
      const chunk = await this.#read(offset, Math.min(CHUNK_BYTES, this.size - offset));
      const whole = chunk.lastIndexOf(NEWLINE) + 1;
      const length = whole || (isFinished || chunk.length === CHUNK_BYTES ? chunk.length : 0);
      if (length === 0) break;
      const next = await this.fingerprint(offset + length);
      // If the file was truncated meanwhile, the next run finds these lines in its copy.
      if ((await this.fingerprint(offset)) !== fingerprint || (await this.#read(offset + length - 1, 1)).length === 0)
        break;
      // A writer that does not append leaves a hole of NUL bytes after a truncation.
      const text = chunk.toString('utf8', 0, whole ? whole - 1 : length).replace(/^[\0\uFEFF]+/, '');
      const isHole = whole === 0 && text === '';
      scan.add(
        isHole
          ? []
          : text
              .replace(/\r$/, '')
              .split(/\r?\n/)
              .slice(inLine ? 1 : 0),
        isHole ? 0 : length,
      );
      inLine = whole === 0 && !isHole;
      offset += length;
      fingerprint = next;
    }
    return { position: { offset, fingerprint, inLine }, unread: 0 };
  }

  async #read(offset: number, length: number): Promise<Buffer> {
    if (this.#unpacked) return this.#unpacked.subarray(offset, offset + length);
    const { buffer, bytesRead } = await this.#handle.read(Buffer.allocUnsafe(length), 0, length, offset);
    return buffer.subarray(0, bytesRead);
  }
}
