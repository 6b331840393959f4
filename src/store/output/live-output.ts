import { closeSync, writeSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorMessage, UserError } from '../../base/errors.ts';

// The file of a run that is still printing: a header, the first half of the limit, and then a ring with the latest
// bytes. The header is the format's name, a byte that is 1 once the run has ended, the limit and the bytes printed.
const FORMAT = 'output1';
const [ENDED_AT, LIMIT_AT, TOTAL_AT, HEADER_BYTES] = [7, 8, 16, 24];
/** The most that is written at once. The ring has this much to spare, so a write never touches what is being kept. */
const CHUNK_BYTES = 64 * 1024;
const FOLLOW_EVERY_MS = 100;

interface Header {
  limit: number;
  total: number;
  ended: boolean;
}

/** Writes a run's output to a file of bounded size, which others can read meanwhile. It never throws. */
export class LiveOutput {
  /** Why the output could not be written, if it could not. */
  problem: string | undefined;
  readonly #header: Header;
  #fd: number | undefined;

  constructor(open: () => number, limit: number) {
    this.#header = { limit, total: 0, ended: false };
    this.#try(() => {
      this.#fd = open();
      this.#writeHeader();
    });
  }

  write(bytes: Buffer): void {
    if (this.problem !== undefined) return;
    this.#try(() => {
      for (let done = 0; done < bytes.length && this.#fd !== undefined; ) {
        const { position, room } = locate(this.#header.total, this.#header.limit);
        const count = writeSync(this.#fd, bytes, done, Math.min(room, bytes.length - done), position);
        done += count;
        this.#header.total += count;
        this.#writeHeader();
      }
    });
  }

  close(): void {
    const fd = this.#fd;
    if (fd === undefined) return;
    this.#header.ended = true;
    this.#try(() => this.#writeHeader());
    this.#try(() => closeSync(fd));
    this.#fd = undefined;
  }

  #writeHeader(): void {
    const bytes = Buffer.alloc(HEADER_BYTES);
    bytes.write(FORMAT);
    bytes[ENDED_AT] = Number(this.#header.ended);
    bytes.writeDoubleLE(this.#header.limit, LIMIT_AT);
    bytes.writeDoubleLE(this.#header.total, TOTAL_AT);
    if (this.#fd !== undefined) writeSync(this.#fd, bytes, 0, HEADER_BYTES, 0);
  }

  #try(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.problem ??= errorCode(error) ?? errorMessage(error);
    }
  }
}

/** The output so far, with a line in place of what was cut. With `follow`, it goes on until the run has ended. */
export async function* readLiveOutput(file: FileHandle, follow: boolean): AsyncGenerator<Buffer> {
  let offset = 0;
  let cut = 0;
  let header = await readHeader(file);
  // Without `follow`, a run that prints faster than we read must not keep us reading.
  for (let left = follow ? Number.POSITIVE_INFINITY : header.limit; left > 0; ) {
    const oldest = oldestKept(offset, header);
    cut += oldest - offset;
    offset = oldest;
    if (offset >= header.total) {
      if (!follow || header.ended) break;
      const isRemoved = (await file.stat()).nlink === 0;
      if (!isRemoved) await sleep(FOLLOW_EVERY_MS);
      header = await readHeader(file);
      header.ended ||= isRemoved;
      continue;
    }
    const { position, room } = locate(offset, header.limit);
    const chunk = Buffer.allocUnsafe(Math.min(room, header.total - offset, left));
    const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
    // A power cut can leave the header ahead of the data.
    if (bytesRead === 0) break;
    left -= bytesRead;
    if (!header.ended) header = await readHeader(file);
    if (oldestKept(offset, header) > offset) continue;
    if (cut > 0) yield cutMark(cut);
    cut = 0;
    offset += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
  if (cut > 0) yield cutMark(cut);
}

function cutMark(bytes: number): Buffer {
  return Buffer.from(`\n[probe-agent: ${bytes} bytes of output were cut here]\n`);
}

/** The first offset, from `offset` on, that the file still holds. */
function oldestKept(offset: number, { limit, total }: Header): number {
  const head = Math.floor(limit / 2);
  return offset < head ? offset : Math.max(offset, total - (limit - head));
}

/** Where a byte of the output is in the file, and how many may be read or written there in one go. */
function locate(offset: number, limit: number): { position: number; room: number } {
  const head = Math.floor(limit / 2);
  const ring = limit - head + CHUNK_BYTES;
  const place = offset < head ? offset : head + ((offset - head) % ring);
  return { position: HEADER_BYTES + place, room: Math.min(CHUNK_BYTES, (offset < head ? head : head + ring) - place) };
}

async function readHeader(file: FileHandle): Promise<Header> {
  const bytes = Buffer.alloc(HEADER_BYTES);
  const { bytesRead } = await file.read(bytes, 0, HEADER_BYTES, 0);
  if (bytesRead < HEADER_BYTES) return { limit: 0, total: 0, ended: false };
  if (bytes.toString('latin1', 0, FORMAT.length) !== FORMAT) {
    throw new UserError('the file of output is damaged, or was written by a newer version');
  }
  return { limit: bytes.readDoubleLE(LIMIT_AT), total: bytes.readDoubleLE(TOTAL_AT), ended: bytes[ENDED_AT] === 1 };
}
