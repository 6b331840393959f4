import { hasWildcard, wildcard } from '../../base/text/wildcard.ts';
import { MAX_NAMES } from '../../system/host/file-threads.ts';
import { type FileEntry, type FileTree, ROOT_FOLDER } from '../../system/host/file-tree.ts';

/** The search passed one of its limits. */
export class SearchLimitError extends Error {}

/** One search for the files that fit some shell patterns, in which `**` stands for any folders. */
export class Glob {
  /** By path, so that a file with several links or patterns to it counts once. */
  readonly found: Map<string, FileEntry> = new Map();
  readonly #tree: FileTree;
  readonly #inTime: () => boolean;
  #names = 0;

  constructor(tree: FileTree, inTime: () => boolean) {
    this.#tree = tree;
    this.#inTime = inTime;
  }

  /** Whether the pattern fits anything. */
  search(pattern: string): Promise<boolean> {
    const parts = pattern
      .split('/')
      .filter((part, index, all) => part !== '' && (part !== '**' || all[index + 1] !== '**'));
    if (parts.at(-1) === '**') parts.push('*');
    return this.#walk(ROOT_FOLDER, parts.length === 0 ? ['.'] : parts, parts.includes('**'));
  }

  async #walk(
    at: FileEntry | undefined,
    [part, ...rest]: string[],
    filesOnly: boolean,
    listed?: string[],
  ): Promise<boolean> {
    if (!this.#inTime()) throw new SearchLimitError('takes too long to search: narrow it, or raise the timeout');
    if (at === undefined) return false;
    if (part === undefined) {
      if (filesOnly && at.kind === 'folder') return false;
      this.found.set(at.path, at);
      return true;
    }
    if (at.kind !== 'folder') return false;
    const tree = this.#tree;
    if (!hasWildcard(part)) return this.#walk(await tree.follow(await tree.child(at, part)), rest, filesOnly);
    const names = listed ?? (await this.#list(at));
    const fits = wildcard(part);
    let any = part === '**' && (await this.#walk(at, rest, filesOnly, names));
    for (const name of names) {
      if ((name.startsWith('.') && !part.startsWith('.')) || !fits(name)) continue;
      const child = await tree.child(at, name);
      if (child === undefined && name.includes('\uFFFD')) tree.unreadable.set(`${at.path}/${name}`, 'not UTF-8');
      // `**` follows no link, so it cannot go round in circles.
      const next =
        part === '**'
          ? this.#walk(child, [part, ...rest], filesOnly)
          : this.#walk(await tree.follow(child), rest, filesOnly);
      any = (await next) || any;
    }
    return any;
  }

  async #list(folder: FileEntry): Promise<string[]> {
    const names = await this.#tree.list(folder);
    this.#names += names.length;
    if (this.#names > MAX_NAMES) throw new SearchLimitError(`leads through more than ${MAX_NAMES} names: narrow it`);
    return names;
  }
}
