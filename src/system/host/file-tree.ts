import { constants } from 'node:fs';
import { posix } from 'node:path';
import type { FileCallValues, Operation } from './file-threads.ts';
import type { Host } from './host.ts';

export interface FileEntry {
  /** The path on the measured host. Only its last part may be a symlink. */
  path: string;
  kind: 'file' | 'folder' | 'link' | 'other';
  size: number;
  modifiedMs: number;
}

/** A file system call did not return in time, which ends the search. */
export class NoResponseError extends Error {
  readonly kind: 'hung' | 'not_started';
  readonly operation: Operation;
  readonly path: string;

  constructor(kind: 'hung' | 'not_started', operation: Operation, path: string) {
    super(`${path} does not answer`);
    this.kind = kind;
    this.operation = operation;
    this.path = path;
  }
}

export const ROOT_FOLDER: FileEntry = { path: '/', kind: 'folder', size: 0, modifiedMs: 0 };
const MAX_LINKS = 40;
const KINDS = new Map<number, FileEntry['kind']>([
  [constants.S_IFREG, 'file'],
  [constants.S_IFDIR, 'folder'],
  [constants.S_IFLNK, 'link'],
]);

/** Reads the host's files with a timeout on each call, and resolves symlinks inside the host's root. */
export class FileTree {
  /** Paths that are there and could not be read, with the system's error code. */
  readonly unreadable: Map<string, string> = new Map();
  readonly #host: Host;
  readonly #hungAfterMs: number;

  constructor(host: Host, hungAfterMs: number) {
    this.#host = host;
    this.#hungAfterMs = hungAfterMs;
  }

  async list(folder: FileEntry): Promise<string[]> {
    return (await this.call('list', folder.path)) ?? [];
  }

  async child(folder: FileEntry, name: string): Promise<FileEntry | undefined> {
    const path = posix.join(folder.path, name);
    const stats = await this.call('lstat', path);
    if (stats === undefined) return undefined;
    const kind = KINDS.get(stats.mode & constants.S_IFMT) ?? 'other';
    return { path, kind, size: stats.size, modifiedMs: stats.mtimeMs };
  }

  /** What an entry leads to. The kernel would follow an absolute link out of the host's root. */
  async follow(entry: FileEntry | undefined): Promise<FileEntry | undefined> {
    const ahead: string[] = [];
    let at = entry;
    for (let links = 0; at !== undefined && links <= MAX_LINKS; ) {
      if (at.kind === 'link') {
        const target = await this.call('readlink', at.path);
        if (target === undefined) return undefined;
        ahead.unshift(...target.split('/'));
        at = target.startsWith('/') ? ROOT_FOLDER : { ...ROOT_FOLDER, path: posix.dirname(at.path) };
        links++;
      }
      const name = ahead.shift();
      if (name === undefined) return at;
      at = await this.child(at, name);
    }
    return undefined;
  }

  /** Undefined when the call fails. Throws `NoResponseError` when it hangs. */
  async call<Name extends Operation>(operation: Name, path: string): Promise<FileCallValues[Name] | undefined> {
    const { calls } = this.#host.kernel;
    const answer = await calls.call(operation, this.#host.path(path), this.#hungAfterMs, this.#hungAfterMs * 1.8);
    if (answer.kind === 'ok') return answer.value;
    if (answer.kind !== 'error') throw new NoResponseError(answer.kind, operation, path);
    if (answer.code !== 'ENOENT' && answer.code !== 'ENOTDIR') this.unreadable.set(path, answer.code);
    return undefined;
  }
}
