import type { Source } from '../../model/config.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { RunStart } from '../../probes/runner/runner.ts';
import type { JobState, StoredRun } from '../../store/job-state.ts';
import type { StateTable } from '../../store/state.ts';

const REMOVED: Source = { kind: 'broken', error: { kind: 'not_found', message: 'it is no longer in the kit' } };

export interface UnfinishedRun {
  /** Its probe has no command. It stands in for a job that has left the kit. */
  start: RunStart;
  run: StoredRun;
}

/** The stored runs that have no result: those that had started, and then those that wait, in the order of their coming. */
export function unfinishedRuns(states: StateTable<JobState>, ownHost: string): UnfinishedRun[] {
  const runs = states.list().flatMap(([key, { run }]): UnfinishedRun[] => {
    if (run === undefined) return [];
    const [name] = key.split('/');
    // A remote run ends with its agent, so only its host's name is needed, for its result.
    const remote = name ? ({ name } as RemoteHost) : undefined;
    const { run_id: id, since } = run.progress;
    const probe = { ...run.probe, source: REMOVED, retries: 0 };
    return [{ run, start: { probe, host: name || ownHost, remote, id, time: Date.parse(since) } }];
  });
  // Run ids sort by time, also within a millisecond.
  const rank = ({ run, start }: UnfinishedRun): string => `${run.attempt === undefined ? 1 : 0} ${start.id}`;
  return runs.sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
}
