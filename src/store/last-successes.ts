import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../base/errors.ts';
import { writeAtomically } from '../base/files/atomic-write.ts';
import { probeKey, type RankedCheckpoint } from './checkpoints.ts';
import { Damage, NewerFormat, parseStored } from './errors.ts';

const VERSION = 1;

/** Each probe's last success, in memory and in a file of its own, so that it outlives the database. */
export class LastSuccesses {
  readonly path: string;
  readonly #tallies = new Map<string, RankedCheckpoint>();
  /** Recorded by this process, and so later than anything that it may yet read. */
  readonly #own = new Set<string>();

  constructor(stateDir: string) {
    this.path = join(stateDir, 'last-success.json');
  }

  get(host: string, probe: string): RankedCheckpoint | undefined {
    return this.#tallies.get(probeKey(host, probe));
  }

  all(): RankedCheckpoint[] {
    return [...this.#tallies.values()];
  }

  record(host: string, probe: string, day: string, time: number): RankedCheckpoint {
    const before = this.get(host, probe);
    const today = before?.day === day ? before : { count: 0, first: time };
    const rank = Math.max(time, (before?.rank ?? 0) + 1);
    const tally = { host, probe, day, count: today.count + 1, first: today.first, last: time, rank };
    const key = probeKey(host, probe);
    this.#tallies.set(key, tally);
    this.#own.add(key);
    return tally;
  }

  /** Takes those that are later than the ones it has. */
  learn(tallies: RankedCheckpoint[]): void {
    for (const tally of tallies) {
      const key = probeKey(tally.host, tally.probe);
      const known = this.#tallies.get(key);
      if (known === undefined || (tally.rank > known.rank && !this.#own.has(key))) this.#tallies.set(key, tally);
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
    if (!Array.isArray(successes) || !successes.every(isTally)) throw new Damage('it is not a list of successes');
    this.learn(successes);
  }

  save(): void {
    writeAtomically(this.path, `${JSON.stringify({ version: VERSION, successes: this.all() })}\n`);
  }
}

function isTally(tally: RankedCheckpoint | null): boolean {
  return (
    tally !== null &&
    [tally.host, tally.probe, tally.day].every((field) => typeof field === 'string') &&
    [tally.count, tally.first, tally.last, tally.rank].every(Number.isFinite)
  );
}
