import { closeSync, openSync, readdirSync, readFileSync, readSync, type StatsFs, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../../base/errors.ts';
import { type BlockingCalls, blockingCalls } from './blocking-calls.ts';

/** The host lacks something that a probe needs, so the probe does not apply. */
export class NotAvailableError extends Error {}

/** One of the host's files does not hold what the kernel writes there. */
export class MalformedFileError extends Error {}

/** The kernel calls that tests replace, since a folder of fixtures cannot provide them. */
export interface Kernel {
  /** Milliseconds on a clock that never steps. */
  now: () => number;
  statfs: (path: string) => StatsFs;
  calls: BlockingCalls;
}

const KERNEL: Kernel = { now: () => performance.now(), statfs: (path) => statfsSync(path), calls: blockingCalls };
let own: Host | undefined;
const PROC_SUPER_MAGIC = 0x9fa0;
/** The kernel makes each of these in one piece, so a read that does not fill the buffer has all of it. */
const IN_ONE_PIECE = new Set(['proc/loadavg', 'proc/meminfo', 'proc/stat', 'proc/uptime']);
// EOPNOTSUPP is how /proc/pressure answers when it is switched off.
const UNAVAILABLE = new Set(['ENOENT', 'ENOTDIR', 'ESRCH', 'EACCES', 'EPERM', 'ENOTSUP', 'EOPNOTSUPP']);

/** The host that this process runs on, which may not be the one that is measured. */
export function ownHost(): Host {
  own ??= new Host();
  return own;
}

/** Whether an error only says that a file is not there, or not for this user. */
export function isUnavailable(error: unknown): boolean {
  return UNAVAILABLE.has(errorCode(error) ?? '');
}

/** The files of the host that is measured, below its root. */
export class Host {
  readonly root: string;
  readonly kernel: Kernel;
  readonly #descriptors = new Map<string, number>();
  #buffer = Buffer.allocUnsafeSlow(16_384);
  #live: boolean | undefined;

  constructor(root = '/', kernel: Partial<Kernel> = {}) {
    this.root = root;
    this.kernel = { ...KERNEL, ...kernel };
  }

  /** Whether `proc/` is a kernel's own, and not a copy whose files may be replaced. */
  get live(): boolean {
    try {
      this.#live ??= statfsSync(this.path('proc')).type === PROC_SUPER_MAGIC;
      return this.#live;
    } catch {
      return false;
    }
  }

  /** Whether something other than the kernel serves this file of `proc/`, as lxcfs does in a container. */
  isEmulated(file: string): boolean {
    return this.live && statfsSync(this.path(file)).type !== PROC_SUPER_MAGIC;
  }

  path(file: string): string {
    return join(this.root, file);
  }

  /** Reads a file of `proc/`, and keeps it open for the next read. Throws `NotAvailableError` if it is missing. */
  read(file: string): string {
    try {
      return this.live ? this.#readKept(file) : readFileSync(this.path(file), 'utf8');
    } catch (error) {
      if (!isUnavailable(error)) throw error;
      const why = errorCode(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${errorCode(error)})`;
      throw new NotAvailableError(`${this.path(file)} ${why}`);
    }
  }

  /** Reads a file once. Undefined if it is missing or may not be read. */
  peek(file: string): string | undefined {
    try {
      const descriptor = openSync(this.path(file), 'r');
      try {
        return this.#readAll(descriptor);
      } finally {
        closeSync(descriptor);
      }
    } catch (error) {
      if (isUnavailable(error)) return undefined;
      throw error;
    }
  }

  /** The names in a folder of `proc/` or `sys/`. A missing folder has none. */
  list(folder: string): string[] {
    try {
      return readdirSync(this.path(folder));
    } catch (error) {
      if (isUnavailable(error)) return [];
      throw error;
    }
  }

  malformed(file: string, problem: string): MalformedFileError {
    return new MalformedFileError(`${this.path(file)} ${problem}`);
  }

  #readKept(file: string): string {
    let descriptor = this.#descriptors.get(file);
    if (descriptor === undefined) {
      descriptor = openSync(this.path(file), 'r');
      this.#descriptors.set(file, descriptor);
    }
    try {
      return this.#readAll(descriptor, IN_ONE_PIECE.has(file));
    } catch (error) {
      // As when lxcfs, which serves these files in a container, has restarted.
      this.#descriptors.delete(file);
      closeSync(descriptor);
      throw error;
    }
  }

  #readAll(descriptor: number, isOnePiece = false): string {
    // The kernel hands out most files a page at a time, so only an empty read is their end.
    for (let length = 0; ; ) {
      if (length === this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer], length * 2);
      const count = readSync(descriptor, this.#buffer, length, this.#buffer.length - length, length);
      length += count;
      if (count === 0 || (isOnePiece && length < this.#buffer.length)) return this.#buffer.toString('utf8', 0, length);
    }
  }
}
