import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { RECORD_FILE } from '../../config/deployed.ts';
import { type FleetFile, readFleetFile, selectHosts } from '../../config/fleet-file.ts';
import { Kit } from '../../config/kit.ts';
import { kitId } from '../../config/kit-id.ts';
import { KitProblems } from '../../config/kit-problems.ts';
import { errorLines } from '../../config/tree.ts';
import { readSettings } from '../../cortex/settings.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { packKit } from './pack.ts';
import type { PackedKit } from './protocol.ts';
import { unpackKit } from './unpack.ts';

export interface CheckedKit {
  packed: PackedKit;
  id: string;
}

/** `origin` stands for a folder that Git has checked out. */
export function requireFleet(kit: string, origin: string = kit): FleetFile {
  const otherKit = origin === kit ? 'name another kit with --config' : "name the kit's folder with --path";
  if (!existsSync(kit)) throw new UserError(`${kit} does not exist; ${otherKit}`, EXIT.kit);
  const loaded = readFleetFile(kit);
  if (!loaded.ok) throw new UserError(errorLines(loaded.errors).join('\n'), EXIT.kit);
  if (loaded.fleet.hosts.size > 0) return loaded.fleet;
  const advice = `list them in its fleet.yaml, as in hosts: [web1, db1], or ${otherKit}`;
  throw new UserError(`the kit in ${origin} names no hosts; ${advice}`, EXIT.kit);
}

/** The hosts that these names, groups and patterns stand for. Without any, all. */
export function chooseHosts(fleet: FleetFile, words: string[]): RemoteHost[] {
  const chosen = (words.length > 0 ? words : ['all']).flatMap((word) => {
    const hosts = selectHosts(fleet, word);
    if (hosts.length === 0) throw new UserError(`"${word}" is not a host or group in fleet.yaml`, EXIT.usage);
    return hosts;
  });
  return [...new Set(chosen)];
}

/** Packs a kit and checks the very copy that the hosts will get, for every host. An error ends the command. */
export async function checkedKit(
  folder: string,
  fleet: FleetFile,
  scratch: string,
  log: (note: string) => void,
): Promise<CheckedKit> {
  const packed = packKit(folder, log);
  const copy = join(scratch, 'kit');
  unpackKit(packed, copy);
  // With its record, the copy has the id that the hosts will report.
  writeFileSync(join(copy, RECORD_FILE), JSON.stringify({ checksums: packed.checksums }));
  const kitProblems = new KitProblems();
  kitProblems.addAllHosts(new Kit(copy), [...fleet.hosts.keys()]);
  const { errors, warnings } = await kitProblems.lines();
  const cortex = readSettings(copy);
  if (!cortex.ok) errors.push(...cortex.errors);
  const inKit = (line: string): string => line.replaceAll(`${copy}/`, '').replaceAll(copy, folder);
  for (const line of [...kitProblems.ignored, ...warnings.map((each) => `warning: ${each}`)]) log(inKit(line));
  if (errors.length > 0) throw new UserError([...errors.map(inKit), 'Nothing was sent.'].join('\n'), EXIT.kit);
  return { packed, id: kitId(copy) };
}
