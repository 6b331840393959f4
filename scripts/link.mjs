// Rewrites esbuild's ES modules for scripts/chunk-loader.cjs. docs/architecture.md says why, under "Decisions".
//
// An import becomes a constant, so a chunk may not assign to a variable that it has exported. test/packaging/link.test.ts
// checks that none does.
import { init, parse } from 'es-module-lexer';

await init;

export const LOADER = 'chunk-loader.js';

/** What the lexer gives in place of the position of a dynamic import. */
const [STATIC_IMPORT, IMPORT_META] = [-1, -2];
/** esbuild ends a chunk with one list of its exports or, for a CommonJS package, with one call. */
const EXPORTS = /^export(?:\{([^}]*)\}|\s+default\s+([\w$]+\(\s*\)));/;

/** The body of a function that returns the chunk's exports. */
export function linkChunk(source) {
  const [, [first]] = parse(source);
  if (first === undefined) return linkImports(source);
  const [statement, list, call] = EXPORTS.exec(source.slice(first.ss)) ?? fail(source.slice(first.ss, first.ss + 80));
  const properties = list?.replace(/([\w$]+)\s+as\s+([\w$]+)/g, '$2:$1') ?? `default:${call}`;
  return linkImports(`${source.slice(0, first.ss)}return{${properties}};${source.slice(first.ss + statement.length)}`);
}

/** A CommonJS program. Its code may use `await` at the top level. */
export function linkEntryPoint(source) {
  const [shebang = ''] = /^#!.*\n/.exec(source) ?? [];
  const body = linkChunk(source.slice(shebang.length));
  return `${shebang}require("./${LOADER}")(async(require,__import,__meta)=>{${body}\n});\n`;
}

function linkImports(source) {
  const [imports] = parse(source);
  // Static imports take effect before any other code, wherever they stand.
  let declarations = '"use strict";';
  let code = '';
  let copied = 0;
  for (const { d: kind, n: name, ss: start, se: end } of imports) {
    code += source.slice(copied, start);
    copied = end;
    const text = source.slice(start, end);
    if (kind === STATIC_IMPORT) declarations += declare(text, `require(${JSON.stringify(name)})`);
    else if (kind === IMPORT_META) code += '__meta';
    else if (name !== undefined) code += `__import(${JSON.stringify(name)})`;
    else fail(text);
  }
  return declarations + code + source.slice(copied);
}

/** Only Node's own modules are imported whole or by their default, and for those both are what `require` gives. */
function declare(statement, loaded) {
  const [, whole, names] =
    /^import\s*(?:(?:\*\s*as\s+)?([\w$]+)\s*,?\s*)?(\{[^}]*\})?\s*(?:from\s*)?"[^"]*"$/.exec(statement) ??
    fail(statement);
  if (whole === undefined && names === undefined) return `${loaded};`;
  if (whole !== undefined && loaded.includes('"./')) fail(statement);
  const patterns = [whole, names?.replace(/\s+as\s+/g, ':')].filter(Boolean);
  return patterns.map((pattern) => `const ${pattern}=${loaded};`).join('');
}

function fail(statement) {
  throw new Error(`Cannot link ${statement}`);
}
