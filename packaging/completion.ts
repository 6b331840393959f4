import { type CommandHelp, type Flag, flatten } from './commands.ts';

export function bashCompletion(program: CommandHelp): string {
  const commands = flatten(program);
  const key = ({ words }: CommandHelp): string => words.map((word) => ` ${word}`).join('');
  const values = commands.flatMap((command) =>
    command.flags
      .filter(({ value }) => value.kind !== 'none')
      .map(({ name, value }) => `    ${quote(`${key(command)}:${name}`)}) offer=(${bashOffer(value)}) ;;`),
  );
  const words = commands.flatMap((command) => {
    const names = command.subcommands.map((child) => child.words.at(-1)).join(' ');
    return [
      `        ${quote(`${key(command)}:-`)}) offer=(-W ${quote(command.flags.map(({ name }) => name).join(' '))}) ;;`,
      `        ${quote(`${key(command)}:`)}*) offer=(${command.takesFiles ? '-f' : `-W ${quote(names)}`}) ;;`,
    ];
  });
  const named = commands.slice(1).map((command) => quote(key(command)));
  return `# bash completion for probe-agent
_probe_agent() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD - 1]} command='' word offer=()
  # bash splits --flag=value into three words.
  [[ $previous == = ]] && previous=\${COMP_WORDS[COMP_CWORD - 2]}
  [[ $current == = ]] && current=
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case "$command $word" in
      ${named.join(' | ')}) command+=" $word" ;;
    esac
  done
  case $command:$previous in
${values.join('\n')}
    *)
      case $command:\${current:0:1} in
${words.join('\n')}
      esac
      ;;
  esac
  [[ \${offer[0]} == -[df] ]] && compopt -o filenames 2>/dev/null
  mapfile -t COMPREPLY < <(compgen "\${offer[@]}" -- "$current")
}
complete -F _probe_agent probe-agent
`;
}

export function zshCompletion(program: CommandHelp): string {
  return `#compdef probe-agent\n\n${flatten(program).map(zshFunction).join('\n')}\n${zshName(program)} "$@"\n`;
}

function bashOffer(value: Flag['value']): string {
  if (value.kind === 'choice') return `-W ${quote(value.choices.join(' '))}`;
  return { folder: '-d', file: '-f', text: "-W ''", none: '' }[value.kind];
}

function zshFunction(command: CommandHelp): string {
  const { subcommands, takesFiles } = command;
  const flags = command.flags.map(({ name, meaning, value }) => {
    const hint = `[${meaning.replace(/[[\]:\\]/g, '\\$&')}]`;
    return value.kind === 'none' ? name + hint : `${name}=${hint}:value:${zshOffer(value)}`;
  });
  const rest = subcommands.length > 0 ? ['1: :->name', '*:: :->rest'] : [takesFiles ? '*:file:_files' : '*: : '];
  const lines = [`_arguments -C \\\n    ${[...flags, ...rest].map(quote).join(' \\\n    ')}`];
  if (subcommands.length > 0) {
    const names = subcommands.map(({ words, summary }) => quote(`${words.at(-1)}:${summary}`));
    lines.push(
      `local -a names=(\n    ${names.join('\n    ')}\n  )`,
      'case $state:$line[1] in',
      '  name:*) _describe command names ;;',
      ...subcommands.map((child) => `  rest:${child.words.at(-1)}) ${zshName(child)} ;;`),
      'esac',
    );
  }
  return `${zshName(command)}() {\n  local curcontext=$curcontext state line\n  ${lines.join('\n  ')}\n}\n`;
}

function zshOffer(value: Flag['value']): string {
  if (value.kind === 'choice') return `(${value.choices.join(' ')})`;
  return { folder: '_files -/', file: '_files', text: ' ', none: '' }[value.kind];
}

function zshName({ words }: CommandHelp): string {
  return ['_probe_agent', ...words].join('_');
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
