import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import { kitFingerprint } from '../config/fingerprint.ts';
import type { KitTaskOutput, readKit } from '../config/kit.task.ts';
import type { KitRequest, LoadedKit } from '../config/load.ts';
import type { Config } from '../model/config.ts';
import { hasSavedConfig, readSavedConfig, type SavedConfig, saveConfig, savedConfig } from '../service/saved-config.ts';
import { ownHost } from '../system/host/host.ts';
import { HungMountError } from '../system/host/hung-paths.ts';
import { runTask } from '../system/process/task.ts';
import type { DiscoveryWatcher } from './discovery-watcher.ts';

const LOAD_TIMEOUT_MS = 60 * SECOND;
const SETTLE_MS = 300;
const SETTLE_ROUNDS = 6;

/**
 * Loads the kit, keeps the last good config, and detects changes to the files. A child process
 * does the parsing, so that a huge or hostile kit delays no probe and the parsers take none of the daemon's memory.
 */
export class KitLoader {
  readonly #request: KitRequest;
  readonly #stateDir: string;
  #fingerprint: string | undefined;
  #saved: SavedConfig | undefined;
  #isUnsaved = false;
  #discovery: DiscoveryWatcher | undefined;
  /** The last good config, of this process or an earlier one. */
  config: Config | undefined;
  /** What the previous agent had discovered. */
  readonly discoveredBefore: Config['discovered'];
  /** Why the kit was rejected, if it was. */
  errors: string[] = [];

  constructor(request: KitRequest, stateDir: string) {
    this.#request = request;
    this.#stateDir = stateDir;
    this.#saved = readSavedConfig(stateDir, request.host);
    this.config = this.#saved?.config;
    this.discoveredBefore = this.config?.discovered;
  }

  /** False if the last load failed for a temporary reason, such as the process limit, and not for the kit's content. */
  get wasRead(): boolean {
    return this.#fingerprint !== undefined;
  }

  /** Loads the kit, and runs discovery if the kit asks for it. `forget` names a discovered probe to start without. */
  async load(forget?: string): Promise<LoadedKit> {
    const { loaded, fingerprint, discovery } = await this.#loadInChild(forget);
    if (loaded.ok && discovery === undefined) this.#discovery = undefined;
    else if (loaded.ok && discovery !== undefined) {
      this.#discovery ??= new (await import('./discovery-watcher.ts')).DiscoveryWatcher(ownHost());
      this.#discovery.discovered(loaded.config.discovered ?? [], discovery.overview, discovery.hasPending);
    }
    this.#fingerprint = fingerprint;
    this.errors = loaded.ok ? [] : loaded.errors;
    if (loaded.ok && fingerprint !== undefined) {
      this.config = loaded.config;
      this.#saved = savedConfig(this.#request, fingerprint, loaded.config);
      this.#isUnsaved = true;
      this.save();
    }
    return loaded;
  }

  /** Whether the files differ from those last loaded. It lets a save or a copy that is under way finish first. */
  async hasChanged(): Promise<boolean> {
    let seen = this.#currentFingerprint();
    // A hung folder is reported by one load. The next load waits until the folder responds.
    if (seen === this.#fingerprint) return false;
    for (let round = 0, previous: string | undefined = ''; round < SETTLE_ROUNDS && seen !== previous; round++) {
      previous = seen;
      await sleep(SETTLE_MS);
      seen = this.#currentFingerprint();
    }
    return true;
  }

  /** Whether to load the kit for discovery's sake. That must not take up an edit that waits for a `reload`. */
  isDiscoveryDue(): boolean {
    return this.#discovery?.isDue() === true && this.#currentFingerprint() === this.#fingerprint;
  }

  /** Writes the last good config, if that is still to do or its file has gone. */
  save(): void {
    if (this.#saved === undefined || (!this.#isUnsaved && hasSavedConfig(this.#stateDir))) return;
    try {
      saveConfig(this.#stateDir, this.#saved);
      this.#isUnsaved = false;
    } catch {
      // The store reports a full or read-only state folder, and a later call tries again.
    }
  }

  /** Undefined while part of the kit is on a hung mount. */
  #currentFingerprint(): string | undefined {
    try {
      return kitFingerprint(this.#request.kit, this.#probeDirs());
    } catch (error) {
      if (error instanceof HungMountError) return undefined;
      throw error;
    }
  }

  #probeDirs(): string[] {
    return this.config?.probeDirs ?? [join(this.#request.kit, 'probes')];
  }

  async #loadInChild(forget: string | undefined): Promise<Pick<KitTaskOutput, 'loaded'> & Partial<KitTaskOutput>> {
    const discovered = this.config?.discovered?.filter(({ name }) => name !== forget);
    const input = { ...this.#request, probeDirs: this.#probeDirs(), discovered, mayDiscover: true };
    try {
      return await runTask<typeof readKit>('kit', input, { signal: AbortSignal.timeout(LOAD_TIMEOUT_MS) });
    } catch (error) {
      // Without a fingerprint, the next check finds a change and tries again.
      return { loaded: { ok: false, errors: [`${input.kit}: could not be read: ${errorMessage(error)}`] } };
    }
  }
}
