import { shorten } from '../../base/text/printable.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { ProcessEnd } from '../../system/process/process.ts';

export function stderrSummary({ stderr }: ProcessEnd): string {
  return shorten(stderr.toString().trim().replaceAll('\n', '; '), 200);
}

/** The attempt for a tool that failed, or whose output cannot be used. */
export function toolFailure(tool: string, end: ProcessEnd): Attempt {
  const { ending } = end;
  if (ending.kind === 'unstarted' && ['ENOENT', 'EACCES', 'EPERM'].includes(ending.code)) {
    const why = ending.code === 'ENOENT' ? 'is not installed' : `may not be run (${ending.code})`;
    return { kind: 'skipped', reason: `${tool} ${why}` };
  }
  const kind = ending.kind === 'signalled' ? 'signal' : ending.kind === 'exited' && ending.code ? 'exit' : 'bad_output';
  return failed({ kind, message: `${tool} failed: ${stderrSummary(end) || 'it gave no usable answer'}` });
}
