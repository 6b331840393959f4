import { isLoaded } from '../../../config/deployed.ts';
import { differences, foldersAbove, OTHER } from '../manifest.ts';
import type { Change, Manifest } from '../protocol.ts';

/** What is known of a kit folder on a host. */
export interface KitState {
  files: Manifest;
  /** What the last deploy put there, if one did. */
  deployed?: Manifest;
  /** The starter kit that the program installs. */
  starter: Manifest;
  /** local.yaml and the secrets. */
  secrets: Set<string>;
}

/** The host's own files, which every release keeps: those that came from no kit and that the agent does not load. */
export function ownFiles({ files, deployed, starter, secrets }: KitState): string[] {
  const isOwn = ([path, sum]: [string, string]): boolean =>
    secrets.has(path) || !((deployed ?? starter).has(path) || isLoaded(path, /^(script|link):/.test(sum)));
  return [...files].filter(isOwn).map(([path]) => path);
}

/** What `incoming` would change, and which edits made on the host it would overwrite. */
export function compare(state: KitState, incoming: Manifest): { changes: Change[]; edits: Change[] } {
  const { files, deployed, starter, secrets } = state;
  const folders = new Set([...incoming.keys()].flatMap(foldersAbove));
  const isInTheWay = (path: string): boolean =>
    incoming.has(path) || folders.has(path) || foldersAbove(path).some((above) => incoming.has(above));
  const kept = new Set(ownFiles(state).filter((path) => secrets.has(path) || !isInTheWay(path)));
  const replaceable = (manifest: Manifest): Manifest =>
    new Map([...manifest].filter(([path, sum]) => !kept.has(path) && sum !== OTHER));

  const present = replaceable(files);
  const changes = differences(present, replaceable(incoming));
  const edits = differences(replaceable(deployed ?? starter), present).filter(({ path, how }) => {
    if (how === 'removed') return deployed !== undefined && incoming.has(path);
    // A package upgrade renews the files that it shipped, and a fix made on the host may have reached the kit since.
    return present.get(path) !== starter.get(path) && present.get(path) !== incoming.get(path);
  });
  return { changes, edits };
}
