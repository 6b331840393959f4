import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { SECOND } from '../../base/text/quantity.ts';
import type { Program } from '../../model/config.ts';
import { shellWord } from '../../system/ssh/ssh.ts';
import type { Environment } from '../scripts/environment.ts';
import { SIDE_CHANNEL_FD } from '../scripts/run-script.ts';
import { inForeground } from '../scripts/shell-line.ts';
import { type Bundle, LIBRARY_FOLDER } from './bundle.ts';

/** The two parts of an attempt that lib/remote.sh leaves to the agent, as lines of shell. */
export interface RemoteScript {
  prepare: string[];
  start: string[];
}

export interface Supervision {
  mark: string;
  timeoutMs: number;
  killAfterMs: number;
}

export const SIDE_CHANNEL_BYTES = 1024 * 1024;
const BLOCK_BYTES = 64 * 1024;
/** Where printf is no builtin, four times this must fit one argument. */
const BYTES_PER_PRINTF = 16 * 1024;

let supervisor: string | undefined;

/** All that the remote `sh` reads. It is one command, so a connection that breaks half-way runs none of it. */
export function shellInput({ prepare, start }: RemoteScript, { mark, timeoutMs, killAfterMs }: Supervision): string {
  supervisor ??= readFileSync(join(LIBRARY_FOLDER, 'remote.sh'), 'utf8').replace(/^\s*(#.*)?\n/gm, '');
  const seconds = (ms: number): number => Math.ceil(ms / SECOND);
  const limits = [seconds(timeoutMs) + 1, seconds(killAfterMs), SIDE_CHANNEL_BYTES / BLOCK_BYTES];
  const define = (name: string, lines: string[]): string => `${name}() {\n${lines.join('\n')}\n}\n`;
  return `{\n${supervisor}${define('pa_prepare', prepare)}${define('pa_start', start)}pa_main ${mark} ${limits.join(' ')}\n}\n`;
}

/** Copying a file needs no folder, so it works on a host whose disks are full. */
export function fetchScript(path: string, { maxOutputBytes, maxAgeMs }: Program): RemoteScript {
  const file = path.startsWith('~/') ? `"$HOME"${shellWord(path.slice(1))}` : shellWord(path);
  return {
    prepare: [
      `pa_path=${file}`,
      // Below a folder that may not be entered, a file only seems to be missing.
      'pa_above=$pa_path',
      `while [ ! -e "$pa_above" ] && [ "$pa_above" != "\${pa_above%/*}" ]; do pa_above=\${pa_above%/*}; done`,
      '[ -e "$pa_path" ] || [ ! -d "$pa_above" ] || [ -x "$pa_above" ] || pa_refuse file_unreadable',
      '[ -e "$pa_path" ] || pa_refuse file_missing',
      '[ -f "$pa_path" ] || pa_refuse not_a_file',
      '[ -r "$pa_path" ] || pa_refuse file_unreadable',
      ...(maxAgeMs === undefined ? [] : refuseOlder(maxAgeMs)),
    ],
    // One byte past the limit shows that the file is too large. POSIX has had `head -c` only since 2024.
    start: [
      `if head -c 1 </dev/null 2>/dev/null; then exec head -c ${maxOutputBytes + 1}; else exec cat; fi <"$pa_path"`,
    ],
  };
}

/** By the host's own clock, which also dated the file. POSIX has no way to ask; GNU, BusyBox and FreeBSD have this. */
function refuseOlder(maxAgeMs: number): string[] {
  return [
    'pa_written=$(date -r "$pa_path" +%s) || pa_refuse age_unknown',
    'pa_age=$(($(date +%s) - pa_written))',
    `[ "$pa_age" -le ${Math.floor(maxAgeMs / SECOND)} ] || pa_refuse file_stale "$pa_age"`,
  ];
}

/** `env` goes in through `export`, a builtin, so that no value is ever an argument of a process. */
export function programScript(program: Program, bundle: Bundle, env: Environment, keptState?: string): RemoteScript {
  const { files, script } = bundle;
  const { requires } = program;
  const run = inForeground(program.run);
  const interpreter = script === undefined ? [] : interpreterOf(script.content);
  const words = typeof run === 'string' ? ['sh', '-c', run].map(shellWord) : run.map(shellWord);
  if (script !== undefined) words.splice(0, 1, ...interpreter.map(shellWord), inFolder(script.remote));
  const lookUp = (name: string): string =>
    name.includes('/')
      ? `[ -x ${shellWord(name)} ]`
      : `(${env.PATH === undefined ? '' : `PATH=${shellWord(env.PATH)}; `}command -v -- ${shellWord(name)} >/dev/null)`;
  const folders = new Set([...files.keys()].map(dirname).filter((folder) => folder.includes('/')));
  const state =
    keptState === undefined
      ? inFolder('state')
      : `"\${XDG_STATE_HOME:-$HOME/.local/state}"/probe-agent/${shellWord(keptState)}`;
  const variables = {
    TMPDIR: inFolder('tmp'),
    ...Object.fromEntries(Object.entries(env).map(([name, value]) => [name, shellWord(value)])),
    PROBE_DATA_DIR: inFolder('data'),
    PROBE_STATE_DIR: state,
    PROBE_LIB: inFolder('lib/probe.sh'),
    ...(env.PROBE_DIAGNOSE !== undefined && { BASH_ENV: inFolder('lib/diagnose.bash') }),
  };
  return {
    prepare: [
      ...requires.map((name, index) => `${lookUp(name)} || pa_refuse requires ${index}`),
      ...neededInterpreters(interpreter).map((name) => `${lookUp(name)} || pa_refuse interpreter ${shellWord(name)}`),
      'pa_make_folder',
      ...[...folders].map((folder) => `mkdir -p ${inFolder(folder)}`),
      ...[...files].flatMap(([path, content]) => writeFile(path, content)),
      ...(script === undefined ? [] : [`chmod 700 ${inFolder(script.remote)}`]),
      ...(keptState === undefined ? [] : [`(umask 077 && mkdir -p ${state})`]),
    ],
    start: [
      `set -- ${words.join(' ')}`,
      // Only bash can open so high a descriptor, and only bash has a use for it. Below sshd it would read .bashrc.
      'if pa_bash=$(command -v bash); then',
      `set -- "$pa_bash" --norc --posix -c 'exec ${SIDE_CHANNEL_FD}>>"$1" && shift && exec -- "$@"' sh "$pa_dir/side" "$@"`,
      'fi',
      '[ ! "$pa_setsid" ] || set -- "$(command -v setsid)" "$@"',
      // LC_ALL would overrule LC_NUMERIC.
      '[ ! "$LC_ALL" ] || export LANG="$LC_ALL"',
      'unset LC_ALL',
      ...Object.entries(variables).map(([name, value]) => `export ${name}=${value}`),
      'exec "$@"',
    ],
  };
}

/** What the kernel would put before a script's path. Naming it ourselves works on a noexec /tmp too. */
export function interpreterOf(content: Buffer): string[] {
  const head = content.subarray(0, 256).toString();
  if (head.startsWith('\x7fELF')) return [];
  const [, program, argument] = /^#![ \t]*([^ \t\n]+)[ \t]*([^\n]*)/.exec(head) ?? [];
  return program === undefined
    ? ['/bin/sh']
    : [program, argument?.replace(/(?<![ \t])[ \t]+$/, '') ?? ''].filter(Boolean);
}

function neededInterpreters([program, argument = '']: string[]): string[] {
  if (program === undefined) return [];
  return basename(program) === 'env' && /^\w[\w.+-]*$/.test(argument) ? [program, argument] : [program];
}

function inFolder(path: string): string {
  return `"$pa_dir"/${shellWord(path)}`;
}

/** Any bytes pass through printf's octal escapes, and no host lacks printf. */
function writeFile(path: string, content: Buffer): string[] {
  const lines: string[] = [];
  for (let at = 0; at === 0 || at < content.length; at += BYTES_PER_PRINTF) {
    const format = content
      .toString('latin1', at, at + BYTES_PER_PRINTF)
      .replace(/^-|[^\n -~]|['\\]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)
      .replaceAll('%', '%%');
    lines.push(`printf '${format}' >>${inFolder(path)} || pa_refuse no_room`);
  }
  return lines;
}
