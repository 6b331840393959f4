import { shorten } from '../../base/text/printable.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { ProcessEnd } from '../../system/process/process.ts';

const MAX_OUTPUT_BYTES = 4 * 1024 * 1024;

/** Runs one of the host's own tools, for a built-in that must tell apart the ways in which it can end. */
export async function runTool(argv: [string, ...string[]], signal: AbortSignal): Promise<ProcessEnd> {
  const { runProcess } = await import('../../system/process/process.ts');
  const env = { PATH: process.env.PATH ?? '/usr/bin:/bin', LC_ALL: 'C' };
  return runProcess({ argv, env, signal, killAfterMs: 500, maxOutputBytes: MAX_OUTPUT_BYTES });
}

export function stderrSummary({ stderr }: ProcessEnd): string {
  return shorten(stderr.toString().trim().replaceAll('\n', '; '), 200);
}

/** For a tool that gave no answer that can be used. */
export function toolFailure(tool: string, end: ProcessEnd): Attempt {
  const { ending } = end;
  if (ending.kind === 'unstarted' && ['ENOENT', 'EACCES', 'EPERM'].includes(ending.code)) {
    const why = ending.code === 'ENOENT' ? 'is not installed' : `may not be run (${ending.code})`;
    return { kind: 'skipped', reason: `${tool} ${why}` };
  }
  const kind = ending.kind === 'signalled' ? 'signal' : ending.kind === 'exited' && ending.code ? 'exit' : 'bad_output';
  return {
    kind: 'failed',
    error: { kind, message: `${tool} failed: ${stderrSummary(end) || 'it gave no usable answer'}` },
  };
}
