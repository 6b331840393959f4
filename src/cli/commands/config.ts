import type { Command } from 'commander';
import { stringify } from 'yaml';
import { printable } from '../../base/text/printable.ts';
import { type HostKit, Kit } from '../../config/kit.ts';
import { requestedHost } from '../../config/load.ts';
import { maskValue } from '../../config/mask.ts';
import { errorLines, type MapTree, type Path, type Place, plain, type Tree } from '../../config/tree.ts';
import { savedDiscovered } from '../../service/saved-config.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { badKit } from '../kit.ts';
import { printJson, printLine } from '../output.ts';

interface Flags extends CommonFlags {
  json?: boolean;
}

/** One value or, with `heading`, the key of a map whose values follow. */
interface Row {
  path: string[];
  place: Place;
  heading: boolean;
  value?: unknown;
}

const COMMENT_COLUMN = 48;

export function define(command: Command): void {
  command.option('--json', 'one object for each value: key, value, file, line').action(show);
  withExamples(command, {
    'probe-agent config': 'the merged config of this host',
    'probe-agent config --host web1': 'the same for another host',
  });
}

function show(flags: Flags): void {
  const context = callerContext(flags);
  const discovered = savedDiscovered(context.folders.state, context.host);
  const loaded = new Kit(context.folders.kit).resolve(requestedHost(context), true, [], discovered);
  if (!loaded.ok) throw badKit(errorLines(loaded.errors));
  const rows = rowsOf(loaded.tree, []);
  const scripts = loaded.config.probes.flatMap(({ name, source, timing }) =>
    source.kind === 'script' ? [{ section: timing.job ? 'jobs' : 'probes', name, file: source.run[0] }] : [],
  );
  if (flags.json) {
    for (const { path, value, place, heading } of rows) {
      if (!heading) printJson({ key: path.join('.'), value, file: place.file, line: place.line });
    }
    for (const { section, name, file } of scripts) printJson({ key: `${section}.${name}.script`, value: file, file });
    return;
  }
  const lines = [title(loaded, context.folders.kit), ...rows.map(yamlLine)];
  printLine(
    [...lines, ...scripts.map(({ name, file }) => `# ${name} is the script ${file}`)].map(printable).join('\n'),
  );
}

function title({ config, files }: HostKit, kit: string): string {
  return `# ${config.host}, from ${kit}: ${files.join(', ') || 'scripts only'}`;
}

function rowsOf(map: MapTree, parent: string[]): Row[] {
  return [...map.entries].flatMap(([key, tree]) => {
    const path = [...parent, key];
    const { place } = tree;
    if (tree.kind === 'map' && tree.entries.size > 0) return [{ path, place, heading: true }, ...rowsOf(tree, path)];
    return [{ path, place, heading: false, value: masked(tree, path) }];
  });
}

function masked(tree: Tree, path: Path, before?: Tree): unknown {
  if (tree.kind === 'scalar') return maskValue(tree.value, path, before && plain(before));
  if (tree.kind === 'list') return tree.items.map((item, at) => masked(item, [...path, at], tree.items[at - 1]));
  return Object.fromEntries([...tree.entries].map(([key, value]) => [key, masked(value, [...path, key])]));
}

function yamlLine({ path, place, heading, value }: Row): string {
  const key = `${'  '.repeat(path.length - 1)}${inline(path.at(-1))}:`;
  return heading
    ? key
    : `${`${key} ${inline(value)}`.padEnd(COMMENT_COLUMN)} # ${place.file}${place.line ? `:${place.line}` : ''}`;
}

function inline(value: unknown): string {
  const text = stringify(value, { collectionStyle: 'flow', lineWidth: 0, blockQuote: false }).trimEnd();
  return text.includes('\n') ? JSON.stringify(value) : text;
}
