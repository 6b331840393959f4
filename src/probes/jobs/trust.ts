import { join, resolve } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { listFolder, yamlStem } from '../../base/files/folder.ts';
import type { Secret } from '../../model/config.ts';
import { type Account, withRightsOf } from '../../system/host/accounts.ts';
import { whoElseCanChange } from '../../system/host/path-owners.ts';
import { readSecret } from '../../system/secret.ts';
import { type Lookup, namedPrograms } from './named-programs.ts';

/** Root will not make this run. */
export class Refusal extends UserError {
  constructor(reason: string) {
    super(`refused: ${reason}`);
  }
}

/** Throws unless only root can change the kit's YAML, or add to it. */
export function requireRootsKit(kit: string): void {
  const yamlIn = (folder: string): string[] => listFolder(folder).names.filter((name) => yamlStem(name) !== undefined);
  const paths = [
    kit,
    ...yamlIn(kit).flatMap((name) => (yamlStem(name) === 'cortex' ? [] : join(kit, name))),
    ...[join(kit, 'groups'), join(kit, 'hosts')].flatMap((dir) => [dir, ...yamlIn(dir).map((name) => join(dir, name))]),
  ];
  for (const path of paths) {
    const problem = whoElseCanChange(path, 0);
    if (problem !== undefined) throw new Refusal(`only root may be able to change the kit's YAML, but ${problem}`);
  }
}

/** Throws unless only root and the account can change the programs that the command names. */
export function requireOwnPrograms(argv: string[], lookup: Lookup, account: Account): void {
  for (const program of namedPrograms(argv, lookup)) requireOwn(program, account);
}

/** The PATH without the folders in which someone else could put a program. */
export function trustedPath(path: string, cwd: string, { uid }: Account): string {
  const folders = path.split(':').filter((folder) => whoElseCanChange(resolve(cwd, folder), uid) === undefined);
  // An empty PATH would mean the working folder.
  return folders.join(':') || '/nonexistent';
}

/** A file that the account can replace is read with its rights, so that a link gets it none of root's files. */
export function readSecretFor(secret: Secret, account: Account): string {
  if (typeof secret === 'string' || whoElseCanChange(secret.file, 0) === undefined) return readSecret(secret);
  requireOwn(secret.file, account);
  return withRightsOf(account, () => readSecret(secret));
}

export function requireOwn(path: string, { uid, name }: Account): void {
  const problem = whoElseCanChange(path, uid);
  if (problem === undefined) return;
  throw new Refusal(`only root${uid === 0 ? '' : ` and ${name}`} may be able to change ${path}, but ${problem}`);
}
