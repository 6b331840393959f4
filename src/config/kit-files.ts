import { join } from 'node:path';
import type * as z from 'zod';
import { listFolder, yamlStem } from '../base/files/folder.ts';
import { anyOf, wildcard } from '../base/text/wildcard.ts';
import { shortName } from '../model/ssh-address.ts';
import { checkLayer, type Layer } from './layer.ts';
import type { Settings } from './schema.ts';
import { type ConfigError, plain } from './tree.ts';
import { readYamlTree } from './yaml-file.ts';

/** A file that is ignored, and why. The path is absolute. */
export interface Ignored {
  path: string;
  reason: string;
}

/** The YAML files of a kit. Each is read once, however many hosts are asked about. */
export class KitFiles {
  /** Folders that cannot be listed. */
  readonly errors: ConfigError[] = [];
  readonly ignored: Ignored[] = [];
  readonly #kit: string;
  readonly #schema: z.ZodType<Settings>;
  readonly #read = new Map<string, Layer>();
  readonly #top: Map<string, string[]>;
  readonly #groups: string[];
  readonly #hosts: Map<string, string[]>;

  constructor(kit: string, schema: z.ZodType<Settings>) {
    this.#kit = kit;
    this.#schema = schema;
    this.#top = this.#list('');
    const listable = this.errors.length === 0;
    this.#groups = listable ? [...this.#list('groups').values()].flat().sort() : [];
    this.#hosts = listable ? this.#list('hosts') : new Map();
  }

  /** The layers of a host, first to last. `local` is whether local.yaml is among them. */
  layers(host: string, local: boolean): Layer[] {
    const names = this.#namesOf(host);
    const isFor = (group: Layer): boolean =>
      // A group whose hosts cannot be read might be for this one.
      names.some(anyOf(patterns(group) ?? ['*']));
    return [
      ...this.#only(this.#top.get('default')),
      ...this.#groups.map((file) => this.#layer(file)).filter(isFor),
      ...this.#only(this.#hosts.get(names[0] ?? host)),
      ...this.#only(names.slice(1).flatMap((name) => this.#hosts.get(name) ?? [])),
      ...this.#only(local ? this.#top.get('local') : []),
    ];
  }

  /** The hosts that have a file, and an example name for each group pattern that matches none of those. */
  hosts(): { named: string[]; examples: string[] } {
    const named = [...this.#hosts.keys()];
    const names = [...named, ...named.map(shortName)];
    const unmatched = this.#groups
      .flatMap((file) => patterns(this.#layer(file)) ?? [])
      .filter((pattern) => !names.some(wildcard(pattern)));
    return { named, examples: [...new Set(unmatched.map(exampleHost))] };
  }

  /** The groups, in lower case, and the probes and jobs that the file of any group or host names. */
  names(): { groups: string[]; probes: string[] } {
    const trees = [...this.#groups, ...[...this.#hosts.values()].flat()].flatMap(
      (file) => this.#layer(file).tree ?? [],
    );
    const sections = trees.flatMap(({ entries }) => [entries.get('probes'), entries.get('jobs')]);
    return {
      groups: this.#groups.map((file) => file.replace(/^groups\/|\.ya?ml$/gi, '').toLowerCase()),
      probes: sections.flatMap((section) => (section?.kind === 'map' ? [...section.entries.keys()] : [])),
    };
  }

  /** The short name, then the full one. A host that does not know its domain takes it from the kit's host files. */
  #namesOf(host: string): string[] {
    const short = shortName(host);
    if (short !== host) return [short, host];
    return [short, ...[...this.#hosts.keys()].filter((stem) => stem !== short && shortName(stem) === short)];
  }

  #only(files: string[] = []): Layer[] {
    const [file, ...others] = files;
    if (file === undefined) return [];
    const errors = others.map((other) => ({
      place: { file: other },
      message: `${file} is for the same host; keep one of them, or give the host its full name`,
    }));
    return [errors.length > 0 ? { errors } : this.#layer(file)];
  }

  #layer(file: string): Layer {
    const known = this.#read.get(file);
    if (known !== undefined) return known;
    const layer = checkLayer(readYamlTree(join(this.#kit, file), file), this.#schema);
    const hosts = layer.tree?.entries.get('hosts');
    if (!file.startsWith('groups/')) {
      if (hosts) layer.errors.push({ place: hosts.place, message: '"hosts" belongs only in a file under groups/' });
    } else if (layer.tree !== undefined && layer.tree.entries.size > 0 && patterns(layer) === undefined) {
      layer.errors.push({ place: layer.tree.place, message: 'a group file needs "hosts", such as hosts: ["web-*"]' });
    }
    this.#read.set(file, layer);
    return layer;
  }

  /** The YAML files of a folder, by their names without the ending. */
  #list(folder: string): Map<string, string[]> {
    const { names, problem, absent } = listFolder(join(this.#kit, folder));
    if (problem !== undefined && (folder === '' || !absent)) {
      this.errors.push({ place: { file: folder || this.#kit }, message: problem });
    }
    const files = new Map<string, string[]>();
    for (const name of names.filter((each) => !/^(\.|readme)/i.test(each))) {
      const stem = yamlStem(name);
      const path = join(this.#kit, folder, name);
      if (stem === undefined) {
        if (folder !== '') this.ignored.push({ path, reason: 'its name does not end in .yaml or .yml' });
      } else if (folder === '' && !['default', 'local', 'cortex', 'fleet'].includes(stem)) {
        this.ignored.push({ path, reason: 'the layers are default.yaml, groups/, hosts/ and local.yaml' });
      } else files.set(stem, [...(files.get(stem) ?? []), join(folder, name)]);
    }
    return files;
  }
}

function patterns({ tree }: Layer): string[] | undefined {
  const hosts = tree?.entries.get('hosts');
  const value = hosts && plain(hosts);
  if (value === undefined || value === null) return undefined;
  return [value].flat().map((pattern) => String(pattern).toLowerCase());
}

/** A name that the pattern matches. */
function exampleHost(pattern: string): string {
  return pattern
    .replace(/\[[!^][^[\]]+\]/g, '_')
    .replace(/\[([^[\]])[^[\]]*\]/g, '$1')
    .replace(/[*?]/g, 'x');
}
