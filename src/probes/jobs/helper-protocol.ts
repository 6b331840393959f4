import type { Socket } from 'node:net';
import type { LogLevel, Probe, Source } from '../../model/config.ts';
import type { RunEnd } from './supervised.ts';

// The agent sends `NAME RUN_ID ATTEMPT`. The helper answers `ready`, and starts nothing until the agent sends `start`,
// or `try` for a run that keeps nothing. `stop` ends the run. A job outlives an upgrade, so an agent may be talking
// to an older helper: fields and kinds may be added here, and none may change.

export const REQUEST: RegExp = /^(\S+) ([0-9a-f]{26}) ([1-9]\d{0,5})$/;

/** The helper sends these as lines of JSON. A job's `end` is also the content of its result file. */
export type HelperMessage =
  /**
   * `lastGood` is the probe as root last loaded it, if the kit does not load now. `source` is what root would measure
   * for a probe that discovery may have added.
   */
  | { kind: 'ready'; host: string; runId: string; attempt: number; lastGood?: Probe; source?: Source }
  | { kind: 'log'; level: LogLevel; message: string }
  | { kind: 'trace'; section: string; text: string }
  | { kind: 'end'; format: 1; end: RunEnd };

/** The lines that come from a socket. They end when it closes or fails, or at a line that is too long. */
export async function* readLines(socket: Socket, maxLength: number): AsyncGenerator<string, undefined> {
  let rest = '';
  try {
    for await (const text of socket.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
      const lines = String(text).split('\n');
      lines[0] = rest + lines[0];
      if (lines.some((line) => line.length > maxLength)) return;
      rest = lines.pop() ?? '';
      yield* lines;
    }
  } catch {
    // The other side has gone.
  }
}
