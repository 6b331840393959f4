import { constants } from 'node:fs';
import { posix } from 'node:path';
import type { FileCallValues, Operation } from './file-threads.ts';
import type { Host } from './host.ts';

export interface FileEntry {
  /** As the host sees it. No link leads up to it, though it may be one. */
  path: string;
  kind: 'file' | 'folder' | 'link' | 'other';
  size: number;
  modifiedMs: number;
}

/** A call got no answer, so the walk is over. */
export class NoResponseError extends Error {
  readonly kind: 'hung' | 'unasked';
  readonly operation: Operation;
  readonly path: string;

  constructor(kind: 'hung' | 'unasked', operation: Operation, path: string) {
    super(`${path} does not answer`);
    this.kind = kind;
    this.operation = operation;
    this.path = path;
  }
}

export const ROOT_FOLDER: FileEntry = { path: '/', kind: 'folder', size: 0, modifiedMs: 0 };
const MOST_LINKS = 40;
const KINDS = new Map<number, FileEntry['kind']>([
  [constants.S_IFREG, 'file'],
  [constants.S_IFDIR, 'folder'],
  [constants.S_IFLNK, 'link'],
]);

/** One walk through the host's files. It waits on no mount for long, and links lead where they do on the host. */
export class FileTree {
  /** Paths that are there and could not be read, with the system's error code. */
  readonly unreadable: Map<string, string> = new Map();
  readonly #host: Host;
  readonly #patienceMs: number;

  constructor(host: Host, patienceMs: number) {
    this.#host = host;
    this.#patienceMs = patienceMs;
  }

  async list(folder: FileEntry): Promise<string[]> {
    return (await this.ask('list', folder.path)) ?? [];
  }

  async child(folder: FileEntry, name: string): Promise<FileEntry | undefined> {
    const path = posix.join(folder.path, name);
    const stats = await this.ask('lstat', path);
    if (stats === undefined) return undefined;
    return {
      path,
      kind: KINDS.get(stats.mode & constants.S_IFMT) ?? 'other',
      size: stats.size,
      modifiedMs: stats.mtimeMs,
    };
  }

  /** What an entry leads to. The kernel would follow an absolute link out of the host's root. */
  async follow(entry: FileEntry | undefined): Promise<FileEntry | undefined> {
    const ahead: string[] = [];
    let at = entry;
    for (let links = 0; at !== undefined && links <= MOST_LINKS; ) {
      if (at.kind === 'link') {
        const target = await this.ask('readlink', at.path);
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

  /** Undefined when the system refuses. Throws Unanswered. */
  async ask<Name extends Operation>(operation: Name, path: string): Promise<FileCallValues[Name] | undefined> {
    const { calls } = this.#host.kernel;
    const answer = await calls.ask(operation, this.#host.path(path), this.#patienceMs, this.#patienceMs * 1.8);
    if (answer.kind === 'answered') return answer.value;
    if (answer.kind !== 'refused') throw new NoResponseError(answer.kind, operation, path);
    if (answer.code !== 'ENOENT' && answer.code !== 'ENOTDIR') this.unreadable.set(path, answer.code);
    return undefined;
  }
}
