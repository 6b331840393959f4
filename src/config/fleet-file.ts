import { join } from 'node:path';
import { listFolder, yamlStem } from '../base/files/folder.ts';
import { SECOND } from '../base/text/quantity.ts';
import { wildcard } from '../base/text/wildcard.ts';
import { type OptionKinds, optionKinds } from '../model/option-kinds.ts';
import { ADDRESS_RULE, isSameAddress, parseAddress, type RemoteHost, type SshSettings } from '../model/ssh-address.ts';
import { addressKind, connectionKeys, MAX_HOSTS } from './ssh-keys.ts';
import { type ConfigError, type Path, placeOf, shownKey, shownPath, type Tree } from './tree.ts';
import { validate } from './validate.ts';
import { readYamlTree } from './yaml-file.ts';

/** fleet.yaml, with its defaults filled in. A kit without the file has an empty one. */
export interface FleetFile {
  /** By name, in the order of the file. It includes those that only a group names. */
  hosts: Map<string, RemoteHost>;
  /** By name in lower case. `all` is always there. */
  groups: Map<string, RemoteHost[]>;
  /** The hosts that a deploy goes to first. */
  canary: RemoteHost[];
  ssh: SshSettings;
  /** Connections at once. */
  parallel: number;
}

export type LoadedFleet = { ok: true; fleet: FleetFile } | { ok: false; errors: ConfigError[] };

type Written = ReturnType<ReturnType<typeof fleetSchema>['parse']>;
type ReportError = (path: Path, message: string) => void;

const MAX_PATTERNS = 200;

function fleetSchema(kinds: OptionKinds) {
  const { z, list, text } = kinds;
  const name = text.refine((value) => /^\w[\w.-]{0,252}$/.test(value), 'must be letters, digits, ".", "-" and "_"');
  const address = addressKind(kinds);
  return z.strictObject({
    hosts: list(z.union([address, z.strictObject({ name, address })])).nullish(),
    groups: z.record(name, list(text).nullable()).nullish(),
    canary: list(text).nullish(),
    ssh: z.strictObject(connectionKeys(kinds)).nullish(),
  });
}

/** Reads the fleet.yaml of a kit. `errorLines` formats its errors. */
export function readFleetFile(kit: string): LoadedFleet {
  const [file, duplicate] = listFolder(kit).names.filter((name) => yamlStem(name) === 'fleet');
  if (file === undefined) return { ok: true, fleet: resolveFleet({}, () => {}) };
  if (duplicate !== undefined) {
    return { ok: false, errors: [{ place: { file: duplicate }, message: `${file} is there too; keep one of them` }] };
  }
  const { tree, errors } = readYamlTree(join(kit, file), file);
  if (tree === undefined) return { ok: false, errors };
  const checked = validate(tree, fleetSchema(optionKinds(kit)));
  if (!checked.ok) return { ok: false, errors: errors.concat(checked.errors) };
  const fleet = resolveFleet(checked.value, (path, message) => errors.push(errorAt(tree, path, message)));
  return errors.length === 0 ? { ok: true, fleet } : { ok: false, errors };
}

/** The hosts that a word stands for: a group, a host's name, or a pattern of names with `*`. */
export function selectHosts({ hosts, groups }: Pick<FleetFile, 'hosts' | 'groups'>, word: string): RemoteHost[] {
  const wanted = word.toLowerCase();
  const host = hosts.get(wanted) ?? hosts.get(parseAddress(wanted)?.name ?? '');
  return groups.get(wanted) ?? (host ? [host] : matching(hosts, wanted));
}

/** The host that an address means: the listed one if it is that host's bare name, and else itself. */
export function findHost(hosts: FleetFile['hosts'], written: string): RemoteHost | undefined {
  return hosts.get(written.toLowerCase()) ?? parseAddress(written);
}

/** Adds a host under its name. Returns an error message if it cannot be added. */
export function addHost(hosts: FleetFile['hosts'], host: RemoteHost): string | undefined {
  const known = hosts.get(host.name);
  if (known !== undefined && !isSameAddress(known, host)) {
    return `is a second host named ${host.name}; name one in fleet.yaml, as in { name: other, address: ${host.address} }`;
  }
  if (known === undefined && hosts.size >= MAX_HOSTS) return `is past the limit of ${MAX_HOSTS} hosts`;
  hosts.set(host.name, known ?? host);
  return undefined;
}

function resolveFleet(written: Written, reportError: ReportError): FleetFile {
  const hosts: FleetFile['hosts'] = new Map();
  const add = (host: RemoteHost | undefined, path: Path): void => {
    const problem = host === undefined ? ADDRESS_RULE : addHost(hosts, host);
    if (problem !== undefined) reportError(path, problem);
  };
  for (const [index, entry] of (written.hosts ?? []).entries()) {
    const host = parseAddress(typeof entry === 'string' ? entry : entry.address);
    add(host && typeof entry !== 'string' ? { ...host, name: entry.name.toLowerCase() } : host, ['hosts', index]);
  }
  const lists = Object.entries(written.groups ?? {}).map(([name, words]) => ({ name, words: words ?? [] }));
  for (const { name, words } of lists) {
    for (const [index, word] of words.entries()) {
      if (!isPattern(word)) add(findHost(hosts, word), ['groups', name, index]);
    }
  }

  const groups: FleetFile['groups'] = new Map([['all', [...hosts.values()]]]);
  let patterns = 0;
  const gather = (words: string[], path: Path, select: (word: string) => RemoteHost[]): RemoteHost[] => {
    const found = words.flatMap((word, index) => {
      if (isPattern(word) && ++patterns > MAX_PATTERNS) {
        reportError([...path, index], `is past the limit of ${MAX_PATTERNS} patterns`);
        return [];
      }
      const some = select(word);
      if (some.length === 0) reportError([...path, index], `"${shownKey(word)}" matches no host of this file`);
      return some;
    });
    return [...new Set(found)];
  };
  const members = (word: string): RemoteHost[] => {
    if (isPattern(word)) return matching(hosts, word.toLowerCase());
    return [hosts.get(findHost(hosts, word)?.name ?? '') ?? []].flat();
  };
  for (const { name, words } of lists) {
    if (groups.has(name.toLowerCase()))
      reportError(['groups', name], 'is taken; "all" is every host, and case is ignored');
    groups.set(name.toLowerCase(), gather(words, ['groups', name], members));
  }
  const { config, connect_timeout, parallel } = written.ssh ?? {};
  return {
    hosts,
    groups,
    canary: gather([...new Set(written.canary)], ['canary'], (word) => selectHosts({ hosts, groups }, word)),
    ssh: { config: config ?? undefined, connectTimeoutMs: connect_timeout ?? 10 * SECOND },
    parallel: parallel ?? 8,
  };
}

function isPattern(word: string): boolean {
  return /[*?]/.test(word);
}

function matching(hosts: FleetFile['hosts'], pattern: string): RemoteHost[] {
  if (!isPattern(pattern)) return [];
  const matches = wildcard(pattern);
  return [...hosts.values()].filter(({ name }) => matches(name));
}

function errorAt(tree: Tree, path: Path, message: string): ConfigError {
  return { place: placeOf(tree, path), message: `${shownPath(path)} ${message}` };
}
