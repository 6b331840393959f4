import type { Evidence } from '../../model/result.ts';
import { runTool } from '../../system/host/programs.ts';

const LINES = 10;
const NO_RIGHT = /not seeing messages|insufficient permissions/;
const SECRET_NAME = String.raw`[\w.-]{0,40}(?:pass|pwd|secret|token|key|auth|credential|cookie)[\w.-]{0,40}`;
const MASKS: [RegExp, string][] = [
  [/\b(Bearer|Basic) \S+/gi, '$1 ***'],
  [/(:\/\/)[^\s/]*@/g, '$1***@'],
  [new RegExp(String.raw`(${SECRET_NAME}["']?\s?[=:]\s?|--${SECRET_NAME} )("[^"]*"?|'[^']*'?|\S+)`, 'gi'), '$1***'],
  // sudo and cron log whole command lines.
  [/\b(COMMAND=\S+|CMD \(\S+) .*/g, '$1 ***'],
];
/** Longer than any line that is shown, so that a mask sees all of what is kept. */
const READ_LENGTH = 1000;

/** A unit's last lines, oldest first. */
export async function journalOf(unit: string, signal: AbortSignal): Promise<Omit<Evidence, 'title'>> {
  const options = [`--unit=${unit}`, `--lines=${LINES}`, '--output=short-iso', '--no-hostname', '--no-pager'];
  const { ending, stdout, stderr } = await runTool(['journalctl', ...options], signal);
  signal.throwIfAborted();
  const printed = stdout.toString().split('\n');
  const lines = printed.filter((line) => line !== '' && !line.startsWith('-- ')).slice(-LINES);
  const isDenied = NO_RIGHT.test(stderr.toString());
  if (!isDenied && (ending.kind !== 'exited' || ending.code !== 0)) throw new Error('journalctl failed');
  const empty = lines.length === 0 ? 'it has no lines' : undefined;
  const note = isDenied ? "no right to read the system's journal; the agent needs the group systemd-journal" : empty;
  return { lines: lines.map(maskSecrets), note };
}

/** Masks what looks like a credential. A secret with nothing around it to mark it cannot be recognised. */
export function maskSecrets(line: string): string {
  return MASKS.reduce((text, [pattern, mask]) => text.replace(pattern, mask), line.slice(0, READ_LENGTH));
}
