import { mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../base/errors.ts';
import { writeAtomically } from '../base/files/atomic-write.ts';
import { MAX_SHIPPED_SILENCES, type Silence } from '../model/silence.ts';

const FOLDER = 'silences';
const FORMAT = 1;

export interface Silences {
  /** Those that have not ended, including those that have yet to start. The earliest first. */
  active: Silence[];
  expired: Silence[];
  /** Files that silence nothing, each with the reason. */
  unreadable: string[];
}

/** Each silence is a file of its own, so that commands need neither the daemon nor a lock. */
export function addSilence(stateDir: string, { id, ...silence }: Silence): void {
  mkdirSync(join(stateDir, FOLDER), { recursive: true, mode: 0o700 });
  writeAtomically(join(stateDir, FOLDER, `${id}.json`), JSON.stringify({ format: FORMAT, ...silence }));
}

export function removeSilence(stateDir: string, { id }: Silence): void {
  rmSync(join(stateDir, FOLDER, `${id}.json`), { force: true });
}

export function readSilences(stateDir: string, now: number): Silences {
  const folder = join(stateDir, FOLDER);
  const silences: Silences = { active: [], expired: [], unreadable: [] };
  let files: string[] = [];
  try {
    // Most hosts have no such folder, and an exception costs more than a look.
    files = (statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder) : []).filter((file) =>
      file.endsWith('.json'),
    );
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') silences.unreadable.push(`${folder} cannot be read (${errorCode(error)})`);
  }
  for (const file of files) {
    const silence = readSilence(join(folder, file), file.slice(0, -'.json'.length));
    if (typeof silence === 'string') silences.unreadable.push(`${join(folder, file)} ${silence}`);
    else silences[Date.parse(silence.until) > now ? 'active' : 'expired'].push(silence);
  }
  silences.active.sort((a, b) => Date.parse(a.from) - Date.parse(b.from));
  return silences;
}

/** Those for the cortex, if there are any. */
export function shippedSilences(stateDir: string, now: number): Silence[] | undefined {
  const { active } = readSilences(stateDir, now);
  return active.length > 0 ? active.slice(0, MAX_SHIPPED_SILENCES) : undefined;
}

function readSilence(path: string, id: string): Silence | string {
  try {
    const { format, probes, host = '', from, until, reason = '' } = JSON.parse(readFileSync(path, 'utf8'));
    if (format > FORMAT) return 'is from a newer version of probe-agent';
    const isWhole =
      Array.isArray(probes) && [...probes, host, from, until, reason].every((text) => typeof text === 'string');
    return isWhole ? { id, probes, host: host || undefined, from, until, reason: reason || undefined } : 'is damaged';
  } catch (error) {
    return error instanceof SyntaxError || error instanceof TypeError
      ? 'is damaged'
      : `cannot be read (${errorCode(error)})`;
  }
}
