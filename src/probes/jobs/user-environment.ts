import { readFileSync } from 'node:fs';
import type { Account } from '../../system/host/accounts.ts';
import { DEFAULT_PATH } from '../../system/process/find-program.ts';
import { type Environment, inheritedVariables } from '../scripts/environment.ts';

/** What cron would give the user: its name and home, and the host's locale and /etc/environment. */
export function cronEnvironment({ name, home }: Account, isJob: boolean): Environment {
  const { LC_NUMERIC, ...host } = inheritedVariables(process.env);
  return {
    ...host,
    PATH: DEFAULT_PATH,
    ...parseEnvironmentFile(readIfAny('/etc/environment')),
    // A probe's numbers are parsed, and a job's are read by people.
    ...(isJob ? process.env.LC_NUMERIC && { LC_NUMERIC: process.env.LC_NUMERIC } : { LC_NUMERIC }),
    HOME: home,
    USER: name,
    LOGNAME: name,
    SHELL: '/bin/sh',
  } as Environment;
}

/** Lines of NAME=VALUE, as pam_env reads them: nothing is expanded. */
export function parseEnvironmentFile(text: string): Environment {
  const lines = text.matchAll(/^[ \t]*(?:export[ \t]+)?([A-Za-z_]\w*)=(["']?)(.*?)\2[ \t\r]*$/gm);
  return Object.fromEntries([...lines].map(([, name, , value]) => [name, value]));
}

function readIfAny(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
