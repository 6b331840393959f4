import { readlinkSync, realpathSync, statSync } from 'node:fs';

/**
 * A number that tells one run's processes from all others. They carry it as their soft limit on file locks, which
 * Linux does not enforce, anyone may read, and neither fork, exec, setsid nor `env -i` changes. They also carry it
 * in their environment, because `su` resets limits. Its high bits are the tag of the agent that owns the run.
 */
export type Mark = number;

export const MARK_VARIABLE = 'PROBE_AGENT_MARK';

const TAGS = 2 ** 31;
const RUNS = 2 ** 21;

const tags = new Map<string, number>();
const privateTag = TAGS + Math.floor(Math.random() * TAGS);
let runs = Math.floor(Math.random() * RUNS);

export function nextMark(stateDir: string | undefined): Mark {
  runs = (runs + 1) % RUNS;
  return ownerTag(stateDir) * RUNS + runs;
}

export function tagOf(mark: Mark): number {
  return Math.floor(mark / RUNS);
}

/** Whether this process gave the mark out. */
export function isOwnMark(mark: Mark): boolean {
  return [privateTag, ...tags.values()].includes(tagOf(mark));
}

export function parseMark(text: string | undefined): Mark | undefined {
  const mark = Number(text);
  return Number.isSafeInteger(mark) && tagOf(mark) >= TAGS ? mark : undefined;
}

/** The same for every agent that runs on this state folder. Without one, it is this process's alone. */
export function ownerTag(stateDir: string | undefined): number {
  if (stateDir === undefined) return privateTag;
  let tag = tags.get(stateDir);
  if (tag === undefined) {
    tag = TAGS + (hash(identity(stateDir)) % TAGS);
    tags.set(stateDir, tag);
  }
  return tag;
}

/** An agent in a container or a chroot has the same path, and its processes are visible from here. */
function identity(stateDir: string): string {
  try {
    const { dev, ino } = statSync('/');
    return `${readlinkSync('/proc/self/ns/pid')} ${dev} ${ino} ${realpathSync(stateDir)}`;
  } catch {
    return stateDir;
  }
}

/** FNV-1a, since node:crypto would cost the daemon megabytes. */
function hash(text: string): number {
  return Buffer.from(text).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}
