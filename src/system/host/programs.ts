import type { ProcessEnd } from '../process/process.ts';

const MAX_OUTPUT_BYTES = 4 * 1024 * 1024;

/** Runs one of the host's own tools, such as ping or systemctl. */
export async function runTool(
  argv: [string, ...string[]],
  signal: AbortSignal,
  moreEnv: Record<string, string> = {},
): Promise<ProcessEnd> {
  const { runProcess } = await import('../process/process.ts');
  const env = { PATH: process.env.PATH ?? '/usr/bin:/bin', LC_ALL: 'C', ...moreEnv };
  return runProcess({ argv, env, signal, killAfterMs: 500, maxOutputBytes: MAX_OUTPUT_BYTES });
}

/** The output of one of the host's own tools. Undefined if it is not installed, or fails. */
export async function askProgram(argv: [string, ...string[]], signal: AbortSignal): Promise<string | undefined> {
  const { ending, stdout } = await runTool(argv, signal);
  signal.throwIfAborted();
  return ending.kind === 'exited' && ending.code === 0 ? stdout.toString() : undefined;
}
