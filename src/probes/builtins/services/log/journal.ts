import { parseJsonObject } from '../../../../base/text/json.ts';
import { hasWildcard } from '../../../../base/text/wildcard.ts';
import type { Host } from '../../../../system/host/host.ts';
import { askProgram, runTool } from '../../../../system/host/programs.ts';
import type { Limits } from '../../builtin.ts';
import { whyNoSystemd } from '../../systemd-units.ts';
import { stderrSummary } from '../../tool.ts';
import { NEEDS_USER } from '../server.ts';
import type { Scan } from './scan.ts';

const ENTRIES_PER_CALL = 5000;

interface Request {
  host: Host;
  units: string[];
  required: boolean;
  scan: Scan;
  limits: Limits;
}

interface Entry {
  __CURSOR: string;
  /** Bytes if it is not printable text, a list if the field is repeated, and null if it is too long. */
  MESSAGE?: string | number[] | (string | number[])[] | null;
}

class JournalError extends Error {}

/** Gives the scan the units' entries after a cursor. Returns the cursor for the next run. */
export async function readJournal(request: Request, earlier: unknown): Promise<string | undefined> {
  const { host, units, scan, limits } = request;
  let cursor = typeof earlier === 'string' ? earlier : undefined;
  try {
    const obstacle = whyNoSystemd(host.root);
    if (obstacle) throw new JournalError(obstacle);
    // journalctl shows a user without rights an empty journal, which would look like a quiet one.
    const [newest] = (await journalctl(['--system', '--lines=1'], limits)).entries;
    if (newest === undefined) throw new JournalError(`the system's journal is empty or may not be read; ${NEEDS_USER}`);
    const isFirst = cursor === undefined;
    cursor ??= newest.__CURSOR;
    for (let hasMore = !isFirst; hasMore; ) {
      // With a filter, --after-cursor passes over a new entry if the cursor's own entry is not among those shown.
      const args = [...units.map((unit) => `--unit=${unit}`), `--cursor=${cursor}`, `--lines=${ENTRIES_PER_CALL}`];
      let page = await journalctl(['--all', ...args], limits);
      if (page.isCut && page.entries.every((entry) => entry.__CURSOR === cursor)) page = await journalctl(args, limits);
      const entries: Entry[] = page.entries.filter((entry) => entry.__CURSOR !== cursor);
      if (entries.some(({ MESSAGE }) => MESSAGE === null)) scan.problems.push('a journal entry was too long to check');
      scan.add(
        entries.map(({ MESSAGE }) => textOf(MESSAGE)),
        page.bytes,
      );
      cursor = entries.at(-1)?.__CURSOR ?? cursor;
      hasMore = page.isCut || page.entries.length >= ENTRIES_PER_CALL;
      if (hasMore && scan.isSpent)
        throw new JournalError('the journal has more new entries than one run reads; the next run goes on');
    }
    if (request.required) await checkUnits(request);
  } catch (error) {
    if (!(error instanceof JournalError)) throw error;
    scan.problems.push(error.message);
  }
  return cursor;
}

/** A misspelt unit would be quiet for ever. A transient one is known only to the journal. */
async function checkUnits({ units, scan, limits }: Request): Promise<void> {
  for (const unit of units) {
    const state = await askProgram(['systemctl', 'show', '--property=LoadState', '--value', '--', unit], limits.signal);
    if (hasWildcard(unit) ? state?.trim() : state?.trim() !== 'not-found') continue;
    const { entries } = await journalctl([`--unit=${unit}`, '--lines=1'], limits);
    if (entries.length === 0) scan.problems.push(`there is no unit ${unit}`);
  }
}

async function journalctl(
  args: string[],
  { signal }: Limits,
): Promise<{ entries: Entry[]; isCut: boolean; bytes: number }> {
  const end = await runTool(['journalctl', '--quiet', '--output=json', '--output-fields=MESSAGE', ...args], signal);
  signal.throwIfAborted();
  const said = stderrSummary(end);
  if (/insufficient permissions|Permission denied/.test(said))
    throw new JournalError(`the journal may not be read; ${NEEDS_USER}`);
  // This is how journalctl says that a pattern fits no unit in the journal.
  const isEmpty = said.includes('No data available');
  if (!isEmpty && (end.ending.kind !== 'exited' || end.ending.code !== 0))
    throw new JournalError(`journalctl failed: ${said || end.ending.kind}`);
  const entries = end.stdout.toString().split('\n').slice(0, -1).map(parseJsonObject);
  if (entries.some((entry) => typeof entry?.__CURSOR !== 'string'))
    throw new JournalError('journalctl gave no usable answer');
  return { entries: entries as unknown as Entry[], isCut: end.cut, bytes: end.stdout.length };
}

function textOf(message: Entry['MESSAGE']): string {
  if (!Array.isArray(message)) return message ?? '';
  if (typeof message[0] === 'number') return Buffer.from(message as number[]).toString();
  return (message as (string | number[])[]).map(textOf).join(' ');
}
