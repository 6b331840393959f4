import type { Command, Option } from 'commander';

/** A command as its help shows it. The man page and the completions are made from this. */
export interface CommandHelp {
  /** The words after `probe-agent` that name it. */
  words: string[];
  usage: string;
  summary: string;
  description: string;
  arguments: Term[];
  flags: Flag[];
  examples: string[];
  subcommands: CommandHelp[];
  takesFiles: boolean;
}

export interface Term {
  term: string;
  meaning: string;
}

export interface Flag extends Term {
  name: string;
  value: { kind: 'none' | 'text' | 'folder' | 'file' } | { kind: 'choice'; choices: string[] };
}

export function describeCommand(command: Command, words: string[] = []): CommandHelp {
  const help = command.createHelp();
  return {
    words,
    usage: help.commandUsage(command),
    summary: command.summary() || command.description(),
    description: command.description(),
    arguments: help
      .visibleArguments(command)
      .map((argument) => ({ term: help.argumentTerm(argument), meaning: help.argumentDescription(argument) })),
    flags: help.visibleOptions(command).map((option) => ({
      name: option.long ?? option.flags,
      term: option.flags,
      meaning: help.optionDescription(option),
      value: valueKind(option),
    })),
    examples: examplesOf(command),
    subcommands: help
      .visibleCommands(command)
      .filter((child) => command.commands.includes(child))
      .map((child) => describeCommand(child, [...words, child.name()])),
    takesFiles: command.registeredArguments.some((argument) => /file|dir|path/i.test(argument.name())),
  };
}

/** A command, and all those below it. */
export function flatten(command: CommandHelp): CommandHelp[] {
  return [command, ...command.subcommands.flatMap(flatten)];
}

function valueKind({ required, optional, argChoices, flags }: Option): Flag['value'] {
  if (!required && !optional) return { kind: 'none' };
  if (argChoices !== undefined) return { kind: 'choice', choices: argChoices };
  if (/[<[]dir/.test(flags)) return { kind: 'folder' };
  return { kind: /[<[](file|path)/.test(flags) ? 'file' : 'text' };
}

/** Commander gives added help text only to its output. */
function examplesOf(command: Command): string[] {
  let text = '';
  command.configureOutput({
    writeOut: (part) => {
      text += part;
    },
  });
  command.outputHelp();
  return (text.split('\nExamples:\n')[1] ?? '').split('\n').flatMap((line) => line.trim() || []);
}
