import { HOUR } from '../../base/text/quantity.ts';
import { hasWildcard } from '../../base/text/wildcard.ts';
import type { Attempt, Reading } from '../../model/attempt.ts';
import type { Finding, Sample } from '../../model/result.ts';
import { type FileEntry, FileTree, NoResponseError } from '../../system/host/file-tree.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { Glob, SearchLimitError } from './glob.ts';
import { hungAfterOption, hungTimeout, noResponseFinding } from './hung-mounts.ts';
import { samplesOf } from './reading.ts';

const samples = {
  count: { help: 'The files and folders that match. With `**`, folders do not count.' },
  age_seconds: {
    unit: 's',
    help: 'Time since the newest of them was changed. One that is dated over an hour ahead has no age.',
  },
  oldest_age_seconds: { unit: 's', help: 'Time since the oldest of them was changed.' },
  size_bytes: { unit: 'B', help: "The files' sizes, added up. A folder's contents count only when they match too." },
  largest_bytes: { unit: 'B', help: 'The size of the largest file.' },
};

const MAX_WARNINGS = 5;
/** How far a file server's clock may be ahead. */
const MAX_SKEW_MS = HOUR;
const GROW_WITH_FILES = 'count oldest_age_seconds size_bytes largest_bytes';

export const file: Builtin = defineBuiltin({
  name: 'FILE',
  summary: 'The age, size and count of files.',
  samples,
  options: (kinds) =>
    kinds.z.strictObject({
      path: kinds
        .list(kinds.path)
        .refine((paths) => paths.length > 0, 'needs a path')
        .describe(
          'Paths or patterns, with `*`, `?`, `[a-z]`, and `**` for any depth. Wildcards skip names that start with a dot. A search ends past 100,000 names.',
        ),
      required: kinds.boolean
        .default(true)
        .describe('Whether it is `crit` when a path matches nothing. Turn it off for a queue.'),
      hung_after: hungAfterOption(kinds),
    }),
  create: ({ host, options }) => {
    let stuck: NoResponseError | undefined;
    return async (limits) => {
      const hungAfterMs = hungTimeout(options.hung_after, limits);
      const tree = new FileTree(host, hungAfterMs);
      const deadline = performance.now() + limits.timeoutMs * 0.9;
      const glob = new Glob(tree, () => performance.now() < deadline && !limits.signal.aborted);
      const missing: string[] = [];
      try {
        // Wait for the call that hung in the previous run, so that blocked threads do not pile up.
        if (stuck !== undefined) await new FileTree(host, hungAfterMs).call(stuck.operation, stuck.path);
        stuck = undefined;
        for (const pattern of options.path) if (!(await glob.search(pattern))) missing.push(pattern);
      } catch (error) {
        // A search that was stopped has found out nothing.
        limits.signal.throwIfAborted();
        if (error instanceof SearchLimitError)
          return findingOnly({ status: 'unknown', message: `${options.path.join(', ')} ${error.message}` });
        if (!(error instanceof NoResponseError)) throw error;
        stuck = error;
        return findingOnly(noResponseFinding(error.kind, error.path, hungAfterMs));
      }
      const warnings = [...tree.unreadable]
        .slice(0, MAX_WARNINGS)
        .map(([path, code]) => ({ message: `${path} cannot be read (${code})` }));
      // A path that cannot be read may still exist, so it is not reported as missing.
      if (missing.length > 0 && warnings[0] !== undefined) return findingOnly({ status: 'unknown', ...warnings[0] });
      const now = Date.now();
      const reading: Reading = {
        samples: describe([...glob.found.values()], now),
        ...(warnings.length > 0 && { warnings }),
      };
      // What could not be read may hold the very file that a threshold is about.
      if (warnings[0] !== undefined)
        reading.unread = warnings.map(({ message }) => ({ text: GROW_WITH_FILES, reason: message }));
      noteFutureDates(reading, glob.found, now);
      if (missing.length === 0 || !options.required) return { kind: 'read', reading };
      const problems = missing.map((path) =>
        hasWildcard(path) ? `nothing matches ${path}` : `${path} does not exist`,
      );
      return { kind: 'down', message: problems.join('; '), reading };
    };
  },
});

function findingOnly(finding: Finding): Attempt {
  return { kind: 'read', reading: { findings: [finding] } };
}

function isInFuture({ modifiedMs }: FileEntry, now: number): boolean {
  return modifiedMs > now + MAX_SKEW_MS;
}

/** A file with a wrong date would otherwise pass for new until that date, and hide that all the others are old. */
function noteFutureDates(reading: Reading, found: ReadonlyMap<string, FileEntry>, now: number): void {
  const paths = [...found].filter(([, entry]) => isInFuture(entry, now)).map(([path]) => path);
  if (paths.length === 0) return;
  const message = `${paths[0]} is dated in the future, so its age is not known`;
  reading.warnings = [...(reading.warnings ?? []), { message }];
  if (paths.length < found.size) return;
  reading.unread = [...(reading.unread ?? []), { text: 'age_seconds oldest_age_seconds', reason: message }];
  reading.unmeasured = [{}];
}

function describe(entries: FileEntry[], now: number): Sample[] {
  let [newest, oldest, size, largest] = [Infinity, -Infinity, 0, -Infinity];
  for (const entry of entries) {
    const age = Math.max(0, Math.round((now - entry.modifiedMs) / 1000));
    if (!isInFuture(entry, now)) [newest, oldest] = [Math.min(newest, age), Math.max(oldest, age)];
    if (entry.kind === 'file') [size, largest] = [size + entry.size, Math.max(largest, entry.size)];
  }
  return samplesOf(samples, {
    count: entries.length,
    age_seconds: newest,
    oldest_age_seconds: oldest,
    size_bytes: size,
    largest_bytes: largest,
  });
}
