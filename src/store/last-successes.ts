import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../base/errors.ts';
import { writeAtomically } from '../base/files/atomic-write.ts';
import { type RankedCheckpoint, storeKey, withSuccess } from './checkpoints.ts';
import { Damage, NewerFormat, parseStored } from './errors.ts';

const VERSION = 1;

/** Each probe's last success, in memory and in a file of its own, so that it outlives the database. */
export class LastSuccesses {
  readonly path: string;
  readonly #checkpoints = new Map<string, RankedCheckpoint>();
  /** Recorded by this process, and so later than anything that it reads from disk. */
  readonly #own = new Set<string>();

  constructor(stateDir: string) {
    this.path = join(stateDir, 'last-success.json');
  }

  get(host: string, probe: string): RankedCheckpoint | undefined {
    return this.#checkpoints.get(storeKey(host, probe));
  }

  all(): RankedCheckpoint[] {
    return [...this.#checkpoints.values()];
  }

  record(host: string, probe: string, day: string, time: number): RankedCheckpoint {
    const key = storeKey(host, probe);
    const checkpoint = withSuccess(this.#checkpoints.get(key), host, probe, day, time);
    this.#checkpoints.set(key, checkpoint);
    this.#own.add(key);
    return checkpoint;
  }

  /** Keeps the later of each given success and the known one. */
  merge(checkpoints: Iterable<RankedCheckpoint>): void {
    for (const checkpoint of checkpoints) {
      const key = storeKey(checkpoint.host, checkpoint.probe);
      const known = this.#checkpoints.get(key);
      if (known === undefined || (checkpoint.rank > known.rank && !this.#own.has(key)))
        this.#checkpoints.set(key, checkpoint);
    }
  }

  load(): void {
    let text: string;
    try {
      text = readFileSync(this.path, 'utf8');
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return;
      throw error;
    }
    const { version = 0, successes } =
      parseStored<{ version?: number; successes?: RankedCheckpoint[] } | null>(text) ?? {};
    if (version > VERSION) throw new NewerFormat(this.path, version, VERSION);
    if (!Array.isArray(successes) || !successes.every(isCheckpoint)) throw new Damage('it is not a list of successes');
    this.merge(successes);
  }

  save(options: { mayLag: boolean }): void {
    writeAtomically(this.path, `${JSON.stringify({ version: VERSION, successes: this.all() })}\n`, options);
  }
}

function isCheckpoint(checkpoint: RankedCheckpoint | null): boolean {
  return (
    checkpoint !== null &&
    [checkpoint.host, checkpoint.probe, checkpoint.day].every((field) => typeof field === 'string') &&
    [checkpoint.count, checkpoint.first, checkpoint.last, checkpoint.rank].every(Number.isFinite)
  );
}
