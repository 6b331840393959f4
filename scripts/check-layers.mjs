// Fails on an import in src/ that points the wrong way. Static, dynamic and type imports all count.
// Usage: check-layers.mjs [SOURCE_FOLDER]
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A folder may import only from itself and from the rows above it. Folders in one row do not import each other. */
const LAYERS = [
  ['base'],
  ['model'],
  ['system'],
  ['store'],
  ['probes'],
  ['alerting'],
  ['outputs'],
  ['config'],
  ['service'],
  ['agent', 'cortex'],
  ['admin'],
  ['cli', 'web'],
  ['index.ts'],
];

const RELATIVE_IMPORT = /\b(?:from|import|require|new URL)\s*\(?\s*(['"`])(\.\.?\/[^'"`]+)\1/g;

const source = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const topFolder = (path) => path.split(sep)[0];
const layerOf = (path) => LAYERS.findIndex((row) => row.includes(topFolder(path)));

function problemsIn(file) {
  if (layerOf(file) < 0) return [`src/${file}: is in no layer`];
  const text = readFileSync(join(source, file), 'utf8');
  return [...text.matchAll(RELATIVE_IMPORT)].flatMap((match) => {
    const target = join(dirname(file), match[2]);
    if (topFolder(target) === topFolder(file) || layerOf(target) < layerOf(file)) return [];
    const line = text.slice(0, match.index).split('\n').length;
    return [`src/${file}:${line}: ${topFolder(file)}/ must not import ${target}`];
  });
}

const problems = readdirSync(source, { recursive: true })
  .filter((file) => /\.tsx?$/.test(file))
  .sort()
  .flatMap(problemsIn);
if (problems.length > 0) {
  console.error(`${problems.join('\n')}\nThe layers are in docs/architecture.md.`);
  process.exit(1);
}
