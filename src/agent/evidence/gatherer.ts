import { waitAtMost, withDeadline } from '../../base/deadline.ts';
import { errorMessage } from '../../base/errors.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { Probe } from '../../model/config.ts';
import type { HostChange } from '../../model/incident.ts';
import { type Evidence, type Finding, JOURNAL_TITLE } from '../../model/result.ts';
import type { Host } from '../../system/host/host.ts';
import { runTask } from '../../system/process/task.ts';
import { findChanges } from './changes.ts';
import type { findGrowth } from './growth.task.ts';
import { journalOf } from './journal.ts';
import { type Resource, topProcesses } from './top-processes.ts';

/** The result waits for its evidence, and its alert must be at most two seconds late. */
const DEADLINE_MS = 1.6 * SECOND;
/** The search of a disk stops this long before the deadline, so that it can still answer. */
const ANSWER_MS = 400;
/** Problems that start together share what is gathered. */
const SHARE_MS = 2 * SECOND;
const MAX_SUBJECTS = 3;
const MAX_LINES = 10;
const LINE_LENGTH = 200;

const RESOURCES: Record<string, Resource> = { CPU: 'cpu', LOAD: 'load', MEMORY: 'memory', DISK_IO: 'io' };

interface Source {
  title: string;
  /** Undefined if there is nothing to say. */
  gather: (signal: AbortSignal) => Promise<Omit<Evidence, 'title'> | undefined>;
}

/** Records what the host looks like when a problem starts. */
export class EvidenceGatherer {
  readonly #host: Host;
  readonly #hostChanges: () => HostChange[];
  readonly #shared = new Map<string, Promise<Evidence | undefined>>();

  constructor(host: Host, hostChanges: () => HostChange[]) {
    this.#host = host;
    this.#hostChanges = hostChanges;
  }

  /** `problems` are the series that have just become worse. It never rejects, and resolves by the deadline. */
  async gather(probe: Probe, problems: Finding[]): Promise<Evidence[] | undefined> {
    const found = await Promise.all(this.#sourcesFor(probe, problems).map((source) => this.#share(source)));
    const evidence = found.filter((each) => each !== undefined);
    return evidence.length > 0 ? evidence : undefined;
  }

  #sourcesFor({ source }: Probe, problems: Finding[]): Source[] {
    const host = this.#host;
    const type = source.kind === 'builtin' ? source.type : '';
    const named = (label: string, findings: Finding[]): string[] =>
      [...new Set(findings.flatMap(({ labels }) => labels?.[label] ?? []))].slice(0, MAX_SUBJECTS);
    const sources: Source[] = [];
    const resource = RESOURCES[type];
    if (resource !== undefined) {
      sources.push({ title: `Top processes for ${type}`, gather: () => topProcesses(host, resource) });
    }
    // A finding without a sample is about a mount that is missing or does not answer.
    const measured = problems.filter(({ name }) => name !== undefined);
    for (const mount of type === 'DISK_SPACE' ? named('mount', measured) : []) {
      const input = { root: host.root, mount, until: Date.now() + DEADLINE_MS - ANSWER_MS };
      sources.push({
        title: `Folders on ${mount} with the most data written in the last day`,
        gather: (signal) => runTask<typeof findGrowth>('growth', input, { signal }),
      });
    }
    for (const unit of type !== '' && host.root === '/' ? named('unit', problems) : []) {
      sources.push({ title: `${JOURNAL_TITLE} ${unit}`, gather: (signal) => journalOf(unit, signal) });
    }
    sources.push({
      title: 'Changes on the host in the last hour',
      gather: (signal) => findChanges(host, this.#hostChanges(), signal),
    });
    return sources;
  }

  #share(source: Source): Promise<Evidence | undefined> {
    const known = this.#shared.get(source.title);
    if (known !== undefined) return known;
    const gathered = gatherInTime(source);
    this.#shared.set(source.title, gathered);
    setTimeout(() => this.#shared.delete(source.title), SHARE_MS).unref();
    return gathered;
  }
}

async function gatherInTime({ title, gather }: Source): Promise<Evidence | undefined> {
  const late = { lines: [], note: 'it could not be gathered in time' };
  const work = withDeadline(DEADLINE_MS, undefined, async (signal) => {
    try {
      return { found: await gather(signal) };
    } catch (error) {
      return { found: signal.aborted ? late : { lines: [], note: `it could not be gathered: ${errorMessage(error)}` } };
    }
  });
  // A child that is stuck on a dead mount does not end when it is told to.
  const { found } = (await waitAtMost(DEADLINE_MS, work)) ?? { found: late };
  if (found === undefined) return undefined;
  const bounded = (text: string): string => shorten(printable(text), LINE_LENGTH);
  const note = found.note ? bounded(found.note) : undefined;
  return { title: bounded(title), lines: found.lines.slice(0, MAX_LINES).map(bounded), note };
}
