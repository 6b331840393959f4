import { stat } from 'node:fs/promises';
import { errorCode } from '../../../../base/errors.ts';
import { formatSize, MINUTE } from '../../../../base/text/quantity.ts';
import { COMPRESSED, cannotRead, type FileRequest, findLogs, findRotated, isRotatedName } from './find-files.ts';
import { LogFile, type Position } from './log-file.ts';

/** File times may be a little behind the clock. */
const TIME_SLACK_MS = 2000;
/** How long a writer gets to finish the last line of a rotated file. */
const FINISHED_AFTER_MS = MINUTE;

/** A file that is followed: a log, or one of its rotated copies. */
interface Cursor extends Position {
  path: string;
  inode: string;
  /** Its size and time on disk, once it has been read to its end. It is not opened again until they change. */
  stamp?: string | undefined;
}

interface Place {
  patterns: string[];
  /** The start of the last run that left nothing unread. An unknown file that is older holds nothing new. */
  since: number;
  /** By the path of the log. */
  logs: Record<string, Cursor[]>;
}

interface Candidate {
  path: string;
  inode: string;
  stamp: string;
  modifiedMs: number;
}

/** Gives the scan the new lines of the logs, also those that rotation has moved. Returns the position for the next run. */
export async function readFiles(request: FileRequest, earlier: unknown): Promise<Place> {
  const { patterns, scan } = request;
  const before = earlier as Place | undefined;
  const began = Date.now();
  const known = before?.logs ?? {};
  const isSame = String(before?.patterns) === String(patterns);
  const found = await findLogs(request);
  // A log that has gone may have left a rotated copy, or come back.
  const followed = isSame ? Object.keys(known) : [];
  const paths = new Set([...followed, ...found.filter((path) => !followed.some((log) => isRotatedName(path, log)))]);
  const logs: Place['logs'] = {};
  const missingProblems = scan.problems.length;
  for (const path of paths) {
    // Without `since`, whatever is not yet followed starts at its end.
    const since = isSame || known[path] ? before?.since : undefined;
    const elsewhere = Object.values(logs)
      .flat()
      .map(({ inode }) => inode);
    const cursors = await new Follower(request, path, known[path] ?? [], since).run(elsewhere);
    if (cursors.length > 0) logs[path] = cursors;
  }
  const isComplete =
    scan.problems.length === missingProblems && !scan.problems.some((text) => text.includes('cannot be read'));
  return { patterns, since: isComplete || before === undefined ? began : before.since, logs };
}

/** One run over one log and its rotated copies. */
class Follower {
  readonly #request: FileRequest;
  readonly #log: string;
  readonly #since: number | undefined;
  /** The cursors of the previous run for which no file has been found yet. */
  readonly #unclaimed: Set<Cursor>;
  readonly #cursors: Cursor[] = [];

  constructor(request: FileRequest, log: string, cursors: Cursor[], since: number | undefined) {
    this.#request = request;
    this.#log = log;
    this.#since = since;
    this.#unclaimed = new Set(cursors);
  }

  /** `elsewhere` has the inodes that other logs have accounted for, as after a rename to a name that also matches. */
  async run(elsewhere: string[]): Promise<Cursor[]> {
    const { host, scan } = this.#request;
    const earlier = [...this.#unclaimed];
    const own = earlier.find(({ path }) => path === this.#log);
    let live: LogFile | undefined;
    let path = this.#log;
    try {
      const current = await this.#candidate(path);
      if (current && own === undefined && elsewhere.includes(current.inode)) return [];
      live = current && (await LogFile.open(host.path(path)));
      const moved = own?.inode === live?.inode ? undefined : own?.inode;
      const names = new Set([...(await findRotated(host, path, moved)), ...earlier.map((cursor) => cursor.path)]);
      names.delete(this.#log);
      const candidates = (await Promise.all([...names].map((name) => this.#candidate(name))))
        .flatMap((one) => (one === undefined || one.inode === live?.inode ? [] : one))
        .sort((a, b) => a.modifiedMs - b.modifiedMs);
      const present = await this.#stillPresent(candidates);
      for (const candidate of candidates) {
        path = candidate.path;
        // While a file is being compressed, both forms exist.
        const isPartial =
          COMPRESSED.test(path) && candidates.some((other) => other.path === path.replace(COMPRESSED, ''));
        if (!isPartial) await this.#readRotated(candidate, live, present);
      }
      path = this.#log;
      if (live && current) await this.#readLive(live, own);
      if (own && this.#unclaimed.has(own)) {
        scan.warnings.push(
          `${path} was truncated or removed and no copy is beside it, so its last lines may have been missed`,
        );
      }
      return this.#cursors;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      scan.problems.push(cannotRead(path, errorCode(error)));
      return [...this.#cursors, ...this.#unclaimed];
    } finally {
      await live?.close();
    }
  }

  async #readLive(live: LogFile, own: Cursor | undefined): Promise<void> {
    const isSameContent = own !== undefined && this.#unclaimed.has(own) && (await live.holds(own));
    if (isSameContent) this.#unclaimed.delete(own);
    const isOld = own === undefined && this.#isOld(live.modifiedMs);
    await this.#scan(
      live,
      { path: this.#log, inode: live.inode },
      isSameContent ? own : isOld ? await live.end() : undefined,
      false,
    );
  }

  async #readRotated(candidate: Candidate, live: LogFile | undefined, present: Set<Cursor>): Promise<void> {
    const { host, scan } = this.#request;
    const { path, inode, stamp, modifiedMs } = candidate;
    const same = [...present].find((cursor) => cursor.inode === inode);
    if (same?.stamp === stamp) {
      this.#unclaimed.delete(same);
      this.#cursors.push({ ...same, path });
      return;
    }
    // A file of any other name belongs to the log only if it has the content that was read.
    if (same === undefined && !isRotatedName(path, this.#log)) return;
    const isCompressed = COMPRESSED.test(path);
    const isOld = this.#isOld(modifiedMs);
    const isOwed = [...this.#unclaimed].some(
      (cursor) => !cursor.stamp && cursor.path !== this.#log && !present.has(cursor),
    );
    if (isOld && isCompressed && same === undefined && !isOwed) return;
    const file = await LogFile.open(host.path(path)).catch((error) =>
      isOld && !same ? undefined : Promise.reject(error),
    );
    if (file === undefined) return;
    try {
      if (isCompressed && !(path.endsWith('.gz') && (await file.gunzip()))) {
        if (!isOld)
          scan.problems.push(
            `${path} cannot be unpacked, so its last lines may have been missed; rotate with delaycompress`,
          );
        this.#cursors.push({ path, inode, stamp, offset: 0, fingerprint: '' });
        return;
      }
      let cursor = same;
      if (cursor === undefined) {
        // A copy of a log that has not been truncated has nothing that the log lacks.
        const end = await file.end();
        const own = [...this.#unclaimed].find((one) => one.path === this.#log);
        if (live && (own === undefined || own.inode === live.inode) && (await live.holds(end))) {
          this.#cursors.push({ ...end, path, inode, stamp });
          return;
        }
        cursor = await this.#byContent(file, present, isOld);
      }
      if (cursor) this.#unclaimed.delete(cursor);
      const isFinished = isCompressed || cursor?.inode !== inode || Date.now() - modifiedMs > FINISHED_AFTER_MS;
      await this.#scan(file, { path, inode, stamp }, cursor ?? (isOld ? await file.end() : undefined), isFinished);
    } finally {
      await file.close();
    }
  }

  /** The cursors whose files are still there. An inode alone does not show that, since a new file may reuse it. */
  async #stillPresent(candidates: Candidate[]): Promise<Set<Cursor>> {
    const present = new Set<Cursor>();
    for (const cursor of this.#unclaimed) {
      const candidate = candidates.find(({ inode }) => inode === cursor.inode);
      if (candidate === undefined) continue;
      if (candidate.stamp === cursor.stamp) present.add(cursor);
      else if (cursor.offset > 0 && !COMPRESSED.test(candidate.path)) {
        const file = await LogFile.open(this.#request.host.path(candidate.path));
        if (await file.holds(cursor).finally(() => file.close())) present.add(cursor);
      }
    }
    return present;
  }

  /** The cursor of the file that this one is a copy of. */
  async #byContent(file: LogFile, present: Set<Cursor>, isOld: boolean): Promise<Cursor | undefined> {
    for (const cursor of [...this.#unclaimed].sort((a, b) => b.offset - a.offset)) {
      // The cursor of an empty file fits any file.
      const isEligible = !present.has(cursor) && (cursor.offset > 0 || !isOld);
      if (isEligible && (await file.holds(cursor))) return cursor;
    }
    return undefined;
  }

  async #scan(
    file: LogFile,
    identity: Pick<Cursor, 'path' | 'inode' | 'stamp'>,
    from: Position | undefined,
    isFinished: boolean,
  ): Promise<void> {
    const { scan } = this.#request;
    const { position, unread } = await file.scan(from, scan, isFinished);
    if (unread > 0) scan.problems.push(`${formatSize(unread)} of ${identity.path} are left for the next run`);
    this.#cursors.push({ ...position, ...identity, stamp: position.offset < file.size ? undefined : identity.stamp });
  }

  #isOld(modifiedMs: number): boolean {
    return this.#since === undefined || modifiedMs < this.#since - TIME_SLACK_MS;
  }

  async #candidate(path: string): Promise<Candidate | undefined> {
    const stats = await stat(this.#request.host.path(path), { bigint: true }).catch((error) =>
      errorCode(error) === 'ENOENT' ? undefined : Promise.reject(error),
    );
    if (!stats?.isFile()) return undefined;
    return {
      path,
      inode: String(stats.ino),
      stamp: `${stats.size} ${stats.mtimeNs}`,
      modifiedMs: Number(stats.mtimeMs),
    };
  }
}
