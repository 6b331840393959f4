import { createWriteStream, mkdirSync, openSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { type FileHandle, lstat, open, readlink, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { errorCode } from '../../base/errors.ts';
import { fileNameOf } from '../../model/run-units.ts';
import { LiveOutput, readLiveOutput } from './live-output.ts';

/** The output of one probe's runs: output/NAME/RUN_ID.live while a run goes on, and RUN_ID.gz afterwards. */
export class KeptOutput {
  readonly #folder: string;

  constructor(stateDir: string, probe: string) {
    this.#folder = join(stateDir, 'output', fileNameOf(probe));
  }

  /** Oldest first. */
  runs(): string[] {
    try {
      const ids = readdirSync(this.#folder).flatMap((name) => /^(\w+)\.(?:live|gz)$/.exec(name)?.[1] ?? []);
      return [...new Set(ids)].sort();
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return [];
      throw error;
    }
  }

  /** For a run that this process supervises. */
  begin(runId: string, limit: number): LiveOutput {
    return new LiveOutput(() => openSync(this.#prepare(runId), 'wx', 0o600), limit);
  }

  /** For a run whose supervisor writes to `file`. */
  link(runId: string, file: string): void {
    symlinkSync(file, this.#prepare(runId));
  }

  /** Compresses the output of a run that has ended. Doing so again changes nothing. */
  async save(runId: string): Promise<void> {
    const live = this.#path(runId, 'live');
    const partial = this.#path(runId, 'partial');
    const file = await openIfAny(live);
    try {
      if (file !== undefined) {
        const compressed = createWriteStream(partial, { mode: 0o600, flush: true });
        await pipeline(readLiveOutput(file, false), createGzip(), compressed);
        await rename(partial, this.#path(runId, 'gz'));
      }
      await removeWithTarget(live);
    } finally {
      await file?.close();
      await rm(partial, { force: true });
    }
  }

  /** With `follow`, it goes on until the run's current attempt has ended. */
  async *read(runId: string, follow: boolean): AsyncGenerator<Buffer> {
    const path = this.#path(runId, 'live');
    let live = await openIfAny(path);
    // The link is there a moment before the helper makes its file.
    while (follow && live === undefined && (await lstat(path).catch(() => undefined))) {
      await sleep(100);
      live = await openIfAny(path);
    }
    const file = live ?? (await openIfAny(this.#path(runId, 'gz')));
    if (file === undefined) return;
    try {
      if (live !== undefined) return yield* readLiveOutput(live, follow);
      const plain = createGunzip();
      // An error reaches the reader through `plain`.
      pipeline(file.createReadStream(), plain).catch(() => {});
      yield* plain;
    } finally {
      await file.close();
    }
  }

  #prepare(runId: string): string {
    const live = this.#path(runId, 'live');
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    rmSync(live, { force: true });
    return live;
  }

  #path(runId: string, ending: string): string {
    return join(this.#folder, `${runId}.${ending}`);
  }
}

/** Removes a file of output, and the file in the spool that it may be a link to. */
export async function removeWithTarget(path: string): Promise<void> {
  const target = await readlink(path).catch(() => undefined);
  // A restored backup may hold any link, and a root agent must not remove what that names.
  if (target?.endsWith('.output')) await rm(target, { force: true });
  await rm(path, { force: true });
}

async function openIfAny(path: string): Promise<FileHandle | undefined> {
  try {
    return await open(path, 'r');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}
