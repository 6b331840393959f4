/** What one of the host's own tools prints. Undefined if it is not installed, or fails. */
export async function askProgram(argv: [string, ...string[]], signal: AbortSignal): Promise<string | undefined> {
  const { runProcess } = await import('../process/process.ts');
  const env = { PATH: process.env.PATH ?? '/usr/bin:/bin', LC_ALL: 'C' };
  const { ending, stdout } = await runProcess({ argv, env, signal, killAfterMs: 1000, maxOutputBytes: 65_536 });
  signal.throwIfAborted();
  return ending.kind === 'exited' && ending.code === 0 ? stdout.toString() : undefined;
}
