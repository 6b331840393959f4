import { basename, resolve } from 'node:path';
import { listFolder } from '../../base/files/folder.ts';
import { findProgram, isFile } from '../../system/process/find-program.ts';
import { parseShebang, readHead } from '../scripts/interpreter.ts';

/** Where a command's words are looked up. `cwd` is absent after a `cd` that cannot be followed. */
export interface Lookup {
  path: string;
  home: string;
  cwd: string | undefined;
}

const TOKEN = /#[^\n]*|\d*[<>]+&?|(?:[^\s;&|()<>`'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+|[;&|()`\n]/gs;
const SKIPPED_WORD = /^(\w+=.*|[!{]|if|then|elif|else|while|until|do)$/s;
const SHELL = /^(ba|da|a|k|mk|z)?sh$/;
const INTERPRETER = /^(\.|source|(python|perl|ruby|php|node|lua|tclsh)[\d.]*)$/;
const WRAPPER =
  /^(exec|command|time|env|nice|ionice|chrt|nohup|setsid|stdbuf|timeout|flock|chronic|systemd-cat|xargs)$/;
const MAX_DEPTH = 8;

/**
 * The files that a command names to be run: its program, that program's `#!` interpreter, a script that is given to
 * an interpreter, and the commands of a shell line. What a script goes on to run cannot be seen.
 */
export function namedPrograms(words: string[], lookup: Lookup, depth: number = 0): string[] {
  const [first, ...rest] = words;
  if (first === undefined || depth > MAX_DEPTH) return [];
  const name = basename(first);
  const file = first.includes('/') ? inFolder(first, lookup) : findProgram(first, lookup.path, lookup.cwd).file;
  const own = file === undefined ? [] : [file, ...namedPrograms(interpreterOf(file), lookup, depth + 1)];
  const operand = rest.find((word) => !word.startsWith('-'));

  if (WRAPPER.test(name)) {
    const wrapped = rest.findIndex((word) => findProgram(word, lookup.path, lookup.cwd).problem === undefined);
    // `flock FILE -c LINE` gives the line to a shell.
    if (name === 'flock' && rest.at(-2) === '-c' && (wrapped < 0 || wrapped === rest.length - 1)) {
      return [...own, ...programsOfLine(rest.at(-1) ?? '', lookup, depth)];
    }
    return wrapped < 0 ? own : [...own, ...namedPrograms(rest.slice(wrapped), lookup, depth + 1)];
  }
  if (SHELL.test(name)) {
    const option = rest.findIndex((word) => /^-[a-z]*c[a-z]*$/.test(word));
    const isScriptFirst =
      operand !== undefined && rest.indexOf(operand) < option && isFile(inFolder(operand, lookup) ?? '');
    if (option >= 0 && !isScriptFirst) return [...own, ...programsOfLine(rest[option + 1] ?? '', lookup, depth)];
  }
  if (SHELL.test(name) || INTERPRETER.test(name)) {
    const script = rest.map((word) => inFolder(word, lookup) ?? '').find((path) => isFile(path));
    return script === undefined ? own : [...own, script];
  }
  const folder = name === 'run-parts' && operand !== undefined ? inFolder(operand, lookup) : undefined;
  return folder === undefined ? own : [...own, folder, ...listFolder(folder).names.map((part) => `${folder}/${part}`)];
}

function programsOfLine(line: string, start: Lookup, depth: number): string[] {
  const lookup = { ...start };
  return simpleCommands(line, lookup.home).flatMap((words) => {
    if (words[0] !== 'cd') return namedPrograms(words, lookup, depth + 1);
    lookup.cwd = inFolder(words.slice(1).find((word) => !word.startsWith('-')) ?? lookup.home, lookup);
    return [];
  });
}

/** The words of each command in a shell line, without quotes, redirections, assignments and keywords. */
function simpleCommands(line: string, home: string): string[][] {
  let words: string[] = [];
  const commands = [words];
  let isRedirected = false;
  for (const token of line.replaceAll('\\\n', '').match(TOKEN) ?? []) {
    if (/^[;&|()`\n]$/.test(token)) {
      words = [];
      commands.push(words);
    } else if (/^\d*[<>]/.test(token)) isRedirected = true;
    else if (isRedirected) isRedirected = false;
    else if (!token.startsWith('#') && (words.length > 0 || !SKIPPED_WORD.test(token))) {
      const plain = token.replace(/\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs, '$1$2$3');
      words.push(plain.replace(/^(~|\$HOME|\$\{HOME\})(?=\/|$)/, () => home));
    }
  }
  return commands;
}

/** Undefined for a path that only the shell can work out. `..` stays, since it may follow a link. */
function inFolder(path: string, { cwd }: Lookup): string | undefined {
  if (path.includes('$')) return undefined;
  if (path.startsWith('/')) return path;
  if (cwd === undefined) return undefined;
  return path.includes('..') ? `${cwd}/${path}` : resolve(cwd, path);
}

function interpreterOf(file: string): string[] {
  const head = isFile(file) ? (readHead(file, 256) ?? '') : '';
  if (!head.startsWith('#!')) return [];
  const { interpreter, args } = parseShebang(head);
  return interpreter === undefined ? [] : [interpreter, ...args];
}
