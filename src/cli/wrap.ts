// `wrap` starts before every command that it wraps, so this file loads as little as it can: no commander, and no kit.
import { spawn } from 'node:child_process';
import { closeSync, fchmodSync, fsyncSync, openSync, readFileSync, renameSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { type FolderFlags, findFolders } from '../base/folders.ts';
import { reportsFolder } from '../base/reports-folder.ts';
import type { HeartbeatReport } from '../model/heartbeat.ts';

export interface WrapRequest {
  name: string;
  command: string[];
  flags: FolderFlags;
}

type Ending = { exit_code: number } | { signal: NodeJS.Signals };

const FORWARDED = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'] as const;
/** These end a process with no core dump, so this one can end in the same way as its command. */
const REPEATED = new Set(['SIGHUP', 'SIGINT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGPIPE', 'SIGKILL']);
const FOLDER_FLAG = /^--(config|state|logs)(?:=(.+))?$/s;

/** Reads `[FLAGS] NAME [FLAGS] -- COMMAND…`. Undefined for anything else, which is left to the full parser. */
export function parseWrap(args: string[]): WrapRequest | undefined {
  const end = args.indexOf('--');
  const flags: Record<string, string> = {};
  const names: string[] = [];
  for (let index = 0; index < end; index++) {
    const word = args[index] ?? '';
    const [, flag, attached] = FOLDER_FLAG.exec(word) ?? [];
    const value = flag && (attached ?? args[++index]);
    if (flag && value && index < end) flags[flag] = value;
    else if (word.startsWith('-')) return undefined;
    else names.push(word);
  }
  const [name] = names;
  const command = args.slice(end + 1);
  return name && names.length === 1 && command[0] ? { name, command, flags } : undefined;
}

/** Runs the command, leaves a report of it for the agent, and ends as the command did. */
export async function wrap({ name, command, flags }: WrapRequest): Promise<never> {
  const started = Date.now();
  const began = process.hrtime.bigint();
  const ending = await runCommand(command);
  const duration_ms = Math.round(Number(process.hrtime.bigint() - began) / 1e4) / 100;
  try {
    // Inside another systemd service, STATE_DIRECTORY and the like are that service's.
    const { state } = findFolders(flags, { XDG_STATE_HOME: process.env.XDG_STATE_HOME });
    writeReport(reportsFolder(state), { version: 1, name, started, duration_ms, ...ending });
  } catch (error) {
    complain(`the run of ${name} is not reported: ${error instanceof Error ? error.message : error}`);
  }
  if ('exit_code' in ending) process.exit(ending.exit_code);
  const { signal } = ending;
  if (REPEATED.has(signal)) {
    // Removing a signal's last listener restores its default action, also for SIGPIPE, which Node ignores.
    if (signal !== 'SIGKILL') process.on(signal, () => {}).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  process.exit(128 + constants.signals[signal]);
}

function runCommand([file = '', ...args]: string[]): Promise<Ending> {
  return new Promise((resolve) => {
    const couldNotStart = ({ code }: NodeJS.ErrnoException): void => {
      complain(`${file}: ${code === 'ENOENT' ? 'not found' : `cannot be run (${code})`}`);
      // The statuses that a shell gives.
      resolve({ exit_code: code === 'ENOENT' ? 127 : 126 });
    };
    let child: ReturnType<typeof spawn> | undefined;
    for (const signal of FORWARDED) process.on(signal, () => isFromTerminal(signal) || child?.kill(signal));
    try {
      child = spawn(file, args, { stdio: 'inherit' });
      child.on('exit', (code, signal) => resolve(signal === null ? { exit_code: code ?? 1 } : { signal }));
      // A signal that could not be passed on is also an error, and the command then goes on.
      child.on('error', (error) => child?.pid === undefined && couldNotStart(error));
    } catch (error) {
      couldNotStart(error as NodeJS.ErrnoException);
    }
  });
}

/** A terminal sends Ctrl-C to the command too, and many programs take a second one as an order to skip their cleanup. */
function isFromTerminal(signal: NodeJS.Signals): boolean {
  if (signal !== 'SIGINT' && signal !== 'SIGQUIT') return false;
  try {
    const stat = readFileSync('/proc/self/stat', 'utf8');
    const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return group === foregroundGroup;
  } catch {
    return false;
  }
}

/** The file's owner tells the agent who reported. It has its final name only once it is whole. */
function writeReport(folder: string, report: HeartbeatReport): void {
  const path = join(folder, `${report.started}-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const descriptor = openSync(`${path}.tmp`, 'wx');
  // The agent must be able to read it, whatever the umask.
  fchmodSync(descriptor, 0o644);
  writeSync(descriptor, JSON.stringify(report));
  fsyncSync(descriptor);
  closeSync(descriptor);
  renameSync(`${path}.tmp`, `${path}.json`);
}

function complain(message: string): void {
  try {
    writeSync(2, `probe-agent wrap: ${message}\n`);
  } catch {
    // With stderr closed, the exit status must still be the command's.
  }
}
