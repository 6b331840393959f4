import { Composer, type CST, type ErrorCode, Lexer, LineCounter, type ParsedNode, Parser } from 'yaml';
import type { ConfigError, Place } from './tree.ts';

export const MAX_DEPTH = 32;
export const TOO_DEEP = `is nested more than ${MAX_DEPTH} levels deep`;
export const QUOTE_STAR = 'YAML reads a leading * as an alias; put the value in quotes, as in cron: "*/5 * * * *"';
export const QUOTE_TAG = 'YAML reads a leading ! as a tag; put the value in quotes';

/** Each costs about a kilobyte to parse. 10,000 probes with ten keys each need half of this. */
const MAX_ITEMS = 200_000;
/** The marks that start a key or an item. A document costs as much as a thousand. */
const ITEM_WEIGHTS = new Map([
  [':', 1],
  [',', 1],
  ['-', 1],
  ['?', 1],
  ['---', 1000],
  ['...', 1000],
]);

/** Spaces that come with text from a web page or a word processor. */
export const ODD_SPACE: RegExp = /[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]/;
const NO_TABS = 'YAML does not allow tabs as indentation; use spaces';
/** Characters left by copy and paste. The parser often reports the error only some lines later. */
const STRAY_CHARACTERS: [RegExp, string][] = [
  [/^\t+[^\s#]/m, NO_TABS],
  [/^```/m, 'this line is a Markdown fence; remove it'],
  [new RegExp(`(?:^ *-?|:)${ODD_SPACE.source}`, 'm'), 'this line has a no-break space; use plain spaces'],
];

// The library's own messages can quote the source, and so a secret.
const SYNTAX_MESSAGES: Partial<Record<ErrorCode, string>> = {
  BAD_ALIAS: 'an anchor or alias has no name; put a value that starts with & or * in quotes',
  BAD_DQ_ESCAPE: 'unknown backslash escape in double quotes; use single quotes, or double the backslash',
  BAD_INDENT: 'wrong indentation, or a bracket above is not closed',
  BAD_SCALAR_START: 'a value that starts with @, %, ` or a comma must be in quotes',
  BLOCK_AS_IMPLICIT_KEY: 'a value with ": " in it must be in quotes; or the next line is indented too far',
  MISSING_CHAR: 'a closing quote or bracket, a comma, or the ": " after a key is missing',
  MULTILINE_IMPLICIT_KEY: 'a key must be followed by a colon and a space; check the indentation too',
  TAB_AS_INDENT: NO_TABS,
  TAG_RESOLVE_FAILED: QUOTE_TAG,
};
const OTHER_SYNTAX = 'this is not valid YAML; check the indentation, and put a value with { } [ ] or : in quotes';

export type Syntax = { root: ParsedNode | null; placeAt: (offset: number) => Place } | { errors: ConfigError[] };

export function parseSyntax(text: string, file: string): Syntax {
  const lines = new LineCounter();
  lines.addNewLine(0);
  const placeAt = (offset: number): Place => {
    const { line, col } = lines.linePos(offset);
    return { file, line, column: col };
  };
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  let items = 0;
  for (const lexeme of new Lexer().lex(text)) {
    items += ITEM_WEIGHTS.get(lexeme) ?? 0;
    if (items > MAX_ITEMS) return { errors: [{ place: { file }, message: 'has more than 200,000 keys and items' }] };
    for (const token of parser.next(lexeme)) tokens.push(token);
    // Composing recurses, so depth is refused before that. The stack also holds the document and a scalar.
    if (parser.stack.length > MAX_DEPTH + 2) return { errors: [{ place: placeAt(parser.offset), message: TOO_DEEP }] };
    // After a stray token at the top, every later one is an error as well.
    if (tokens.at(-1)?.type === 'error') break;
  }
  tokens.push(...parser.end());

  // The library's check for repeated keys is quadratic.
  const composer = new Composer({ schema: 'core', merge: true, uniqueKeys: false });
  const errors = new Map<number, ConfigError>();
  let root: ParsedNode | null = null;
  for (const document of withoutStacks(() => [...composer.compose(tokens, true, text.length)])) {
    for (const { code, pos } of document.errors) {
      const place = placeAt(pos[0]);
      if (errors.has(place.line)) continue;
      const line = text.slice(lines.lineStarts[place.line - 1], lines.lineStarts[place.line]);
      errors.set(place.line, { place, message: lineHint(line) ?? SYNTAX_MESSAGES[code] ?? OTHER_SYNTAX });
    }
    const { contents } = document;
    if (contents === null || contents.range[0] === contents.range[1]) continue;
    if (root === null) root = contents;
    else if (errors.size === 0) {
      errors.set(0, { place: placeAt(document.range[0]), message: 'a file holds one YAML document; remove this ---' });
    }
  }
  for (const [pattern, message] of errors.size > 0 ? STRAY_CHARACTERS : []) {
    const offset = text.search(pattern);
    if (offset >= 0) errors.set(placeAt(offset).line, { place: placeAt(offset), message });
  }
  return errors.size > 0 ? { errors: [...errors.values()] } : { root, placeAt };
}

function lineHint(line: string): string | undefined {
  if (/^ *\t/.test(line)) return NO_TABS;
  return /[:-] +\*[^a-z_]/i.test(line) ? QUOTE_STAR : undefined;
}

/** A file that is not YAML at all can yield an Error for each byte, and their stack traces would take seconds. */
function withoutStacks<Value>(work: () => Value): Value {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 0;
  try {
    return work();
  } finally {
    Error.stackTraceLimit = limit;
  }
}
