import { existsSync } from 'node:fs';
import { findChannelKind } from '../alerting/channels/all.ts';
import { errorMessage } from '../base/errors.ts';
import type { Channel } from '../model/channels.ts';
import type { Config, Probe, Program } from '../model/config.ts';
import { findProgram } from '../system/process/find-program.ts';
import { readSecret } from '../system/secret.ts';

const DENIED = /(permission denied|may not be run)$/;

/** The programs and secret files that the probes and channels need, and that this machine lacks. */
export function unmetNeeds(config: Config, kit: string): string[] {
  const ofProbe = ({ name, source, ping, user }: Probe): string[] => {
    const programs = source.kind === 'command' || source.kind === 'script' ? missingPrograms(source, kit) : [];
    const settings = source.kind === 'builtin' ? source.options : source.kind === 'broken' ? {} : source.env;
    // By their values, since an option or variable may itself be named `file`.
    const ofRun = [...programs, ...unreadableSecrets(Object.values(settings ?? {}))];
    // What is closed to whoever is checking may be open to the run's own user.
    const known = ofRun.filter((need) => user === undefined || process.getuid?.() === 0 || !DENIED.test(need));
    return [...known, ...unreadableSecrets(ping)].map((need) => `${name}: ${need}`);
  };
  return [
    ...config.probes.filter(({ enabled }) => enabled).flatMap(ofProbe),
    ...config.notify.flatMap((channel) => missingCommand(channel, kit)).map((need) => `notify: ${need}`),
    ...unreadableSecrets(config.notify).map((need) => `notify: ${need}`),
    ...unreadableSecrets(config.outputs).map((need) => `outputs: ${need}`),
  ];
}

function missingPrograms({ kind, run, requires, env, ssh, cwd, shell }: Program, kit: string): string[] {
  const path = typeof env.PATH === 'string' && !ssh ? env.PATH : process.env.PATH;
  // Where a home folder is depends on the user.
  const named = kind === 'command' && !cwd?.startsWith('~') ? namedProgram(run) : [];
  const own = shell !== undefined && typeof run === 'string' ? [shell, ...named] : named;
  const unread =
    ssh?.config !== undefined && !existsSync(ssh.config)
      ? [`needs the ssh config ${ssh.config}, which does not exist`]
      : [];
  const missing = (ssh ? ['ssh'] : [...own, ...requires]).flatMap((name) => missingProgram(name, path, cwd ?? kit));
  return [...missing, ...unread];
}

/** For a shell command, only a leading path counts, since a bare word may be a shell built-in. */
function namedProgram(run: Program['run']): string[] {
  if (Array.isArray(run)) return run.slice(0, 1);
  return run.includes('||') ? [] : (/^[\w.-]*\/[\w./+-]+(?=\s|$)/.exec(run) ?? []);
}

function missingCommand({ target }: Channel, kit: string): string[] {
  const program = findChannelKind(target.kind)?.program?.(target);
  if (program === undefined) return [];
  const path = typeof program.env?.PATH === 'string' ? program.env.PATH : process.env.PATH;
  return namedProgram(program.run).flatMap((name) => missingProgram(name, path, kit));
}

function missingProgram(name: string, path: string | undefined, kit: string): string[] {
  const { problem } = findProgram(name, path, kit);
  if (problem === undefined) return [];
  return [`needs the program ${name}, which ${problem === 'EACCES' ? 'may not be run' : 'is not installed here'}`];
}

function unreadableSecrets(value: unknown): string[] {
  if (typeof value !== 'object' || value === null) return [];
  const isSecret = 'file' in value && typeof value.file === 'string' && value.file.startsWith('/');
  if (!isSecret || Object.keys(value).length > 1) return Object.values(value).flatMap(unreadableSecrets);
  try {
    readSecret({ file: String(value.file) });
    return [];
  } catch (error) {
    return [errorMessage(error)];
  }
}
