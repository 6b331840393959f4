// The syntax of crontab(5), as Debian's cron and cronie read it.
import { scheduleProblem } from '../../model/schedule/schedule.ts';

export type CronLine =
  | { kind: 'blank' }
  | { kind: 'comment'; text: string }
  | { kind: 'variable'; name: string; value: string }
  | { kind: 'command'; schedule: { cron: string } | { at: 'boot' }; user: string; command: string; input?: string }
  | { kind: 'invalid'; reason: string };

const VARIABLE = /^(?:"([^"]*)"|'([^']*)'|([^\s=]+))\s*=(.*)$/s;
/** cronie allows a `-` before the minute, which only keeps the run out of syslog. */
const COMMAND = /^-?(@\S+|(?:\S+\s+){4}\S+)\s+(\S.*)$/s;
const USER = /^[a-z_\d][\w.@-]*\$?$/i;

/** `owner` is the user whose own crontab it is. Without one, each command names its user. */
export function parseCronLine(written: string, owner: string | undefined): CronLine {
  const line = written.trimStart();
  if (line === '') return { kind: 'blank' };
  if (line.startsWith('#')) return { kind: 'comment', text: line.slice(1).trim() };
  const variable = VARIABLE.exec(line);
  if (variable !== null) {
    const value = (variable[4] ?? '').trim();
    const name = variable[1] ?? variable[2] ?? variable[3] ?? '';
    return { kind: 'variable', name, value: /^(["']).*\1$/s.test(value) ? value.slice(1, -1) : value };
  }
  const [, times, rest = ''] = COMMAND.exec(line) ?? [];
  if (times === undefined) return { kind: 'invalid', reason: 'it is no variable, and no schedule with a command' };
  const cron = times.split(/\s+/).join(' ');
  const problem = cron === '@reboot' ? undefined : scheduleProblem({ cron });
  if (problem) return { kind: 'invalid', reason: problem.message };
  const [user = '', text = ''] = owner === undefined ? (/^(\S+)\s*(.*)$/s.exec(rest)?.slice(1) ?? []) : [owner, rest];
  if (!USER.test(user) || text === '') {
    return { kind: 'invalid', reason: "it has no user before its command; for a user's own crontab, give --user NAME" };
  }
  const { command, input } = splitInput(text);
  if (command === '') return { kind: 'invalid', reason: 'it has no command before the %' };
  return { kind: 'command', schedule: cron === '@reboot' ? { at: 'boot' } : { cron }, user, command, input };
}

/** The first unescaped `%` ends the command. The rest is its input, in which each further one is a line break. */
function splitInput(text: string): { command: string; input?: string } {
  const parts = [''];
  for (const [token] of text.matchAll(/\\.?|%|[^\\%]+/gs)) {
    if (token === '%') parts.push('');
    else parts[parts.length - 1] += token === '\\%' ? '%' : token;
  }
  const [command = '', ...lines] = parts;
  const input = lines.join('\n');
  if (input === '') return { command: command.trimEnd() };
  return { command: command.trimEnd(), input: input.endsWith('\n') ? input : `${input}\n` };
}
