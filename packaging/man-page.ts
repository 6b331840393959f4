import { EXIT } from '../src/base/errors.ts';
import { SERVICE_FOLDERS } from '../src/base/folders.ts';
import { type CommandHelp, flatten, type Term } from './commands.ts';

const FILES: Term[] = [
  { term: SERVICE_FOLDERS.kit, meaning: 'the kit: YAML, scripts and lookup data' },
  { term: SERVICE_FOLDERS.state, meaning: 'the store and checkpoints' },
  { term: SERVICE_FOLDERS.logs, meaning: 'the log files' },
  { term: '/usr/share/doc/probe-agent', meaning: 'the manual' },
];

const EXIT_MEANINGS: Record<keyof typeof EXIT, string> = {
  failure: 'the command failed; once and trigger exit 1, 2 or 3 for the status warn, crit or unknown',
  usage: 'bad usage',
  data: 'bad input data',
  unavailable: 'the daemon, or something else that is needed, is not there',
  software: 'a bug',
  tryAgain: 'the daemon needs a new start, which systemd gives it',
  permission: 'no permission',
  kit: 'a bad kit',
};

export function manPage(program: CommandHelp, version: string, date: Date): string {
  const commands = flatten(program).slice(1);
  const isCommon = ({ term }: Term): boolean =>
    program.subcommands.every(({ flags }) => flags.some((flag) => flag.term === term));
  const exits = Object.entries(EXIT_MEANINGS).map(([name, meaning]) => ({
    term: `${EXIT[name as keyof typeof EXIT]}`,
    meaning,
  }));
  const lines = [
    `.TH PROBE\\-AGENT 1 ${date.toISOString().slice(0, 10)} "probe\\-agent ${version}" "User Commands"`,
    ...['.nh', '.ad l', '.SH NAME', 'probe\\-agent \\- run monitoring probes on schedule'],
    ...['.SH SYNOPSIS', roff(program.usage), '.SH DESCRIPTION', roff(program.description)],
    ...terms(program.flags),
    ...examples(program),
    '.SH OPTIONS OF EVERY COMMAND',
    ...terms(commands[0]?.flags.filter(isCommon) ?? []),
    '.SH COMMANDS',
    ...commands.flatMap((command) => [
      '.SS',
      roff(command.usage),
      roff(command.description),
      ...terms([...command.arguments, ...command.flags.filter((flag) => !isCommon(flag))]),
      ...examples(command),
    ]),
    ...['.SH FILES', ...terms(FILES), '.SH EXIT STATUS', ...terms(exits)],
    ...['.SH SEE ALSO', '.BR systemctl (1),', '.BR journalctl (1)'],
  ];
  return `${lines.join('\n')}\n`;
}

function terms(list: Term[]): string[] {
  return list.flatMap(({ term, meaning }) => ['.TP', `\\fB${roff(term)}\\fR`, roff(meaning)]);
}

function examples(command: CommandHelp): string[] {
  return command.examples.flatMap((example) => {
    const [line = '', meaning = ''] = example.split(/ {2,}# /);
    return ['.TP', `$ ${roff(line)}`, roff(meaning)];
  });
}

/** Text that roff shows as it is, and that can be pasted into a shell. */
function roff(text: string): string {
  const escapes: Record<string, string> = { '\\': '\\e', '-': '\\-', "'": '\\(aq', '`': '\\(ga' };
  return `\\&${text.replace(/[\\\-'`]/g, (mark) => escapes[mark] ?? mark).replaceAll('\n', ' ')}`;
}
