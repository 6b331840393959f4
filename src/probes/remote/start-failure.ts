import { printable, shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { Program } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import { CRLF_PROBLEM } from '../scripts/interpreter.ts';

/** Why a remote host did not start a program, from the reason and detail that lib/remote.sh reported. */
export function startFailure(why: string, detail: string, { fetch, requires }: Program, host: string): RunError {
  const file = `${printable(fetch ?? '')} on ${host}`;
  switch (why) {
    case 'file_missing':
      return { kind: 'not_found', reason: why, message: `${printable(fetch ?? '')} does not exist on ${host}` };
    case 'not_a_file':
      return { kind: 'not_found', reason: 'file_unreadable', message: `${file} is not a regular file` };
    case 'file_unreadable':
      return { kind: 'not_executable', reason: why, message: `${file} may not be read by the user that logs in` };
    case 'file_stale': {
      const age = formatDuration(Number(detail) * SECOND);
      return { kind: 'not_found', reason: why, message: `${file} was last written ${age} ago, which is past max_age` };
    }
    case 'age_unknown':
      return { kind: 'missing_dependency', message: `max_age needs "date -r FILE", which fails on ${host}` };
    case 'requires': {
      const name = requires[Number(detail)] ?? 'a program';
      return {
        kind: 'missing_dependency',
        message: `requires ${name}, which is not installed or not on the PATH of ${host}`,
      };
    }
    case 'interpreter': {
      const problem = detail.endsWith('\r')
        ? CRLF_PROBLEM
        : `needs the interpreter ${printable(shorten(detail, 300))}, which ${host} lacks; install it or correct the #! line`;
      return { kind: 'bad_interpreter', message: `the script ${problem}` };
    }
    default:
      return { kind: 'internal', message: `${host} has no temporary folder with room for the script` };
  }
}
