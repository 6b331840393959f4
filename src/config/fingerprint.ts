import { listFolder, yamlStem } from '../base/files/folder.ts';
import { tryStat } from '../base/files/try-stat.ts';
import { shortHash } from '../base/text/hash.ts';
import { throwIfHung } from '../system/host/hung-paths.ts';
import { scriptsIn } from './kit-scripts.ts';

/**
 * A digest that changes whenever anything that `loadKit` reads does, or a script of the kit, which is part of its id.
 * It opens no file. Dotfiles and a folder's own times are left out, so that an editor's swap file is no change.
 * Throws `HungMountError`.
 */
export function kitFingerprint(kit: string, probeDirs: readonly string[]): string {
  const facts: string[] = [];
  const visit = (path: string): string[] => {
    throwIfHung(path);
    const stat = tryStat(path);
    const content = stat?.isFile() ? `${stat.size} ${stat.mtimeMs} ${stat.ctimeMs}` : '';
    facts.push(stat ? `${path} ${stat.ino} ${stat.mode} ${stat.uid} ${stat.gid} ${content}\n` : `${path}\n`);
    return stat?.isDirectory() ? listFolder(path).names.filter((name) => !name.startsWith('.')) : [];
  };
  for (const name of visit(kit)) {
    const stem = yamlStem(name);
    if (stem === 'default' || stem === 'local' || stem === 'fleet') visit(`${kit}/${name}`);
    if (name !== 'groups' && name !== 'hosts') continue;
    for (const file of visit(`${kit}/${name}`)) if (yamlStem(file) !== undefined) visit(`${kit}/${name}/${file}`);
  }
  for (const dir of probeDirs) {
    for (const folder of visit(dir)) for (const file of visit(`${dir}/${folder}`)) visit(`${dir}/${folder}/${file}`);
  }
  for (const script of scriptsIn(kit)) visit(script);
  return shortHash(facts.join(''));
}
