// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are shell code
import { basename } from 'node:path';

/** An `&` that the shell reads as an operator. */
interface Ampersand {
  at: number;
  /** It stands inside `( )` or `$( )`. */
  isNested: boolean;
}

const SHELL = /^(ba|da|a|k|mk|z)?sh$/;
const WORD = String.raw`(?:\\[^]|'[^']*'|"(?:\\[^]|[^"\\])*"|\x60[^\x60]*\x60|\$\((?:[^()]|\([^()]*\))*\)|[^\s;&|<>()\\'"\x60])+`;
const BOTH_OUTPUTS = new RegExp(String.raw`&(>>?[ \t]*${WORD})`, 'y');
/** What may follow a line's last command without being one: a redirection, a comment, or the end of a block. */
const NO_COMMAND = new RegExp(String.raw`[\s;}]+|#.*|\d?[<>][>&|]?[ \t]*${WORD}|(?:done|fi|esac|disown)\b`, 'y');
const HERE_DOCUMENT = /<<-?[ \t]*\\?(["']?)([^\s"';&|<>()]+)\1/y;
const SAVE_PID = ' __probe_pids="${__probe_pids-} $!";';
const WAIT_FOR_ALL =
  '\n__probe_status=$?; for __probe_pid in ${__probe_pids-}; do wait "$__probe_pid" || __probe_status=$?; done; exit "$__probe_status"';

/** A probe's command, changed by `foregroundLine` if it is a line for a shell. */
export function inForeground(run: string | string[]): string | string[] {
  if (typeof run === 'string') return foregroundLine(run);
  const [program = '', option = '', line] = run;
  const isShell = SHELL.test(basename(program)) && /^-[a-z]*c$/.test(option) && line !== undefined;
  return isShell ? run.with(2, foregroundLine(line)) : run;
}

/**
 * Makes a shell line's exit status that of its work. `&>FILE` becomes `>FILE 2>&1`, since dash would read it as
 * "in the background", and a line that ends in the background waits for what it started there.
 */
export function foregroundLine(written: string): string {
  if (!written.includes('&')) return written;
  let line = written;
  for (const { at } of ampersands(written).reverse()) {
    const [whole, redirection] = matchAt(BOTH_OUTPUTS, line, at) ?? [];
    if (whole !== undefined) line = `${line.slice(0, at)} ${redirection} 2>&1 ${line.slice(at + whole.length)}`;
  }
  const background = ampersands(line).filter(({ isNested }) => !isNested);
  const last = background.at(-1);
  if (last === undefined || hasCommand(line.slice(last.at + 1))) return line;
  // A line that waits for or kills some of its processes has dealt with the earlier ones itself.
  const awaited = /(^|[\s;&|])(wait|kill)([\s;]|$)/.test(line) ? [last] : background;
  line = line.slice(0, last.at + 1) + line.slice(last.at + 1).replace(/^\s*disown\b/, ' :');
  for (const { at } of awaited.reverse()) line = line.slice(0, at + 1) + SAVE_PID + line.slice(at + 1);
  return line + WAIT_FOR_ALL;
}

/** The number of the first line of this shell code that uses bash's `&>`, if any does. */
export function lineWithBashRedirection(code: string): number | undefined {
  const found = ampersands(code).find(({ at }) => code[at + 1] === '>');
  return found && code.slice(0, found.at).split('\n').length;
}

function hasCommand(text: string): boolean {
  for (let at = 0; at < text.length; at = NO_COMMAND.lastIndex) if (!matchAt(NO_COMMAND, text, at)) return true;
  return false;
}

/** Leaves out `&&`, `>&`, `<&` and `|&`, and all that is in quotes, comments, arithmetic and here-documents. */
function ampersands(code: string): Ampersand[] {
  const found: Ampersand[] = [];
  /** What closes each construct that is open. `]` stands for a parenthesis of arithmetic. */
  const open: string[] = [];
  let documents: string[] = [];
  const skipTo = (text: string, from: number): number => {
    const end = code.indexOf(text, from);
    return end < 0 ? code.length : end;
  };
  for (let at = 0; at < code.length; at++) {
    const [character, next, inside] = [code[at], code[at + 1], open.at(-1)];
    if (character === '\\') at++;
    else if (character === (inside === ']' ? ')' : inside)) open.pop();
    else if (character === '`') open.push('`');
    else if (character === '$' && next === '{') open.push('}');
    else if (character === '(' && (inside !== '"' || code[at - 1] === '$')) {
      open.push(next === '(' || inside === ']' ? ']' : ')');
    } else if (inside === '"' || inside === ']') continue;
    else if (character === '"') open.push('"');
    else if (character === "'") at = skipTo("'", at + 1);
    else if (inside === '}') continue;
    else if (character === '#' && /[\s;&|(]/.test(code[at - 1] ?? ' ')) at = skipTo('\n', at) - 1;
    else if (character === '<' && next === '<') {
      const word = matchAt(HERE_DOCUMENT, code, at)?.[2];
      if (word !== undefined) documents.push(word);
      at++;
    } else if (character === '\n') {
      for (const word of documents) {
        let start: number;
        do [start, at] = [at + 1, skipTo('\n', at + 1)];
        while (at < code.length && code.slice(start, at).replace(/^\t+/, '') !== word);
      }
      documents = [];
    } else if (next === '&' && '&<>|'.includes(character ?? '')) at++;
    else if (character === '&') found.push({ at, isNested: open.length > 0 });
  }
  return found;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}
