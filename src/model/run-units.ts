/** The root helper's own folder. It belongs to root, unlike the agent's state folder. */
export const HELPER_FOLDER = '/var/lib/probe-agent-runs';
/** Root only creates new files here. The folder belongs to the agent, which reads and removes them. */
export const SPOOL_FOLDER: string = `${HELPER_FOLDER}/spool`;
export const JOB_SOCKETS = '/run/probe-agent/jobs';

/** The socket for a run as `user`, or for a run as the agent's user inside the agent's sandbox. */
export function helperSocket(user: string | undefined): string {
  return `/run/probe-agent/${user === undefined ? 'sandbox' : 'user'}.sock`;
}

/** While a job runs, its helper listens here for an agent that comes to adopt it. */
export function jobSocket(probe: string): string {
  return `${JOB_SOCKETS}/${fileNameOf(probe)}.sock`;
}

export function spoolFile(runId: string, attempt: number, kind: 'output' | 'result'): string {
  return `${SPOOL_FOLDER}/${runId}.${attempt}.${kind}`;
}

/** A probe's name in a form that suits a file, a socket and a unit: itself if it is short ASCII, else its FNV-1a hash. */
export function fileNameOf(probe: string): string {
  if (/^\w{1,64}$/.test(probe)) return probe;
  const step = (hash: bigint, byte: number): bigint => BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return `x${new TextEncoder().encode(probe).reduce(step, 0xcbf29ce484222325n).toString(16)}`;
}
