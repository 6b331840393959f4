import { join } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { INSTALL_ROOT } from '../../base/folders.ts';
import type { Probe, Program, Secret } from '../../model/config.ts';
import { type Account, findAccount, findGroupId, withRightsOf } from '../../system/host/accounts.ts';
import { DEFAULT_PATH } from '../../system/process/find-program.ts';
import { readSecret } from '../../system/secret.ts';
import { type Environment, inheritedVariables } from '../scripts/environment.ts';
import { SecretMask } from '../scripts/mask.ts';
import { moduleCommand, withOwnNode } from '../scripts/module.ts';
import { inForeground } from '../scripts/shell-line.ts';
import { readSecretFor, requireOwnPrograms, trustedPath } from './trust.ts';
import { cronEnvironment } from './user-environment.ts';

/** A command with its folder and variables, checked and ready to start. */
export interface Plan {
  argv: string[];
  cwd: string;
  inherited: Environment;
  /** The probe's `env:`, with its secrets read. */
  own: Environment;
  mask: SecretMask;
}

/** The account of `user:`, with the primary group of `group:`. */
export function accountOf({ user, group }: Probe): Account | undefined {
  if (user === undefined) return undefined;
  const account = findAccount(user);
  if (account === undefined) throw new UserError(`this host has no user ${user}`);
  const gid = group === undefined ? account.gid : findGroupId(group);
  if (gid === undefined) throw new UserError(`this host has no group ${group}`);
  return { ...account, gid };
}

/** Throws a `Refusal` if the probe has `user:` and someone else could change what it runs. */
export function planRun(probe: Probe, kit: string, account: Account | undefined): Plan {
  const program = 'run' in probe.source ? probe.source : undefined;
  const asUser = probe.user === undefined ? undefined : account;
  const home = account?.home ?? process.env.HOME ?? '/';
  const cwd = program?.cwd?.replace(/^~(?=\/|$)/, () => home) ?? kit;
  const argv = program ? commandOf(program) : [process.execPath, join(INSTALL_ROOT, 'dist/task-builtin.js')];

  const read = (secret: Secret): string =>
    asUser ? readSecretFor(secret, asUser) : withRightsOf(account, () => readSecret(secret));
  const env = Object.entries(program?.env ?? {});
  const own = Object.fromEntries(env.map(([name, secret]) => [name, read(secret)]));
  const mask = new SecretMask(env.flatMap(([name, secret]) => (typeof secret === 'string' ? [] : (own[name] ?? []))));

  const inherited = asUser ? cronEnvironment(asUser, probe.timing.job === true) : inheritedVariables(process.env);
  if (account) Object.assign(inherited, { HOME: home, USER: account.name, LOGNAME: account.name });
  if (program?.shell?.startsWith('/')) inherited.SHELL = program.shell;
  if (asUser) {
    const path = own.PATH ?? withOwnNode(inherited.PATH ?? DEFAULT_PATH);
    own.PATH = trustedPath(path, cwd, asUser);
    // The whole PATH first, so that a program in a folder that was left out is refused by its name.
    for (const each of new Set([path, own.PATH])) requireOwnPrograms(argv, { path: each, cwd, home }, asUser);
    if (program?.isModule) requireOwnPrograms([program.run].flat(), { path, cwd, home }, asUser);
  }
  return { argv, cwd, inherited, own, mask };
}

function commandOf({ run, shell = '/bin/sh', isModule }: Program): string[] {
  if (isModule) return moduleCommand(run);
  return [inForeground(typeof run === 'string' ? [shell, '-c', run] : run)].flat();
}
