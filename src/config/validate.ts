import type * as z from 'zod';
import { suggestion } from '../base/text/suggestion.ts';
import { type ConfigError, type Path, placeOf, plain, shownKey, shownPath, subtree, type Tree } from './tree.ts';

export interface SchemaError extends ConfigError {
  /** From the top of the tree that was validated. */
  path: Path;
  /** A required key is absent. */
  missing: boolean;
}

export type Validated<Value> = { ok: true; value: Value } | { ok: false; errors: SchemaError[] };

type Issue = z.core.$ZodIssue;

const NOUNS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a map of keys and values',
  record: 'a map of keys and values',
};

/**
 * Checks a tree against a schema, and gives every error its location. No message shows a value, which may be a
 * secret. A schema's own messages continue the key's name: "must be …". `prefix` is the path of the tree itself.
 */
export function validate<Value>(tree: Tree, schema: z.ZodType<Value>, prefix: Path = []): Validated<Value> {
  const parsed = schema.safeParse(plain(tree), { error: issueMessage });
  if (parsed.success) return { ok: true, value: parsed.data };
  const errors = parsed.error.issues.flatMap(closestIssues).flatMap((issue): SchemaError[] => {
    const name = shownPath([...prefix, ...issue.path]);
    const toError = (path: Path, message: string, missing = false): SchemaError => ({
      place: placeOf(tree, path),
      path,
      message,
      missing,
    });
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => toError([...issue.path, key], unknownKey(key, name, issue.message)));
    }
    const missing = issue.code !== 'custom' && subtree(tree, issue.path) === undefined;
    return [toError(issue.path, `${name || 'the file'} ${missing ? 'is required' : issue.message}`, missing)];
  });
  return { ok: false, errors };
}

/** `known` is the list of keys that `issueMessage` put in place of a message. */
function unknownKey(key: string, parent: string, known: string): string {
  const advice = /[:=]/.test(key)
    ? '; put a colon and a space between a key and its value'
    : known === ''
      ? '; it takes none'
      : (suggestion(key, known.split(', ')) ?? `; the keys are ${known}`);
  return `unknown key "${shownKey(key)}"${parent === '' ? '' : ` in ${parent}`}${advice}`;
}

/** For a union, the issues of the alternative that the input comes closest to. */
function closestIssues(issue: Issue): Issue[] {
  if (issue.code === 'invalid_key') return [{ ...issue, message: issue.issues[0]?.message ?? issue.message }];
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [issue];
  const alternatives = issue.errors.map((issues) => issues.flatMap(closestIssues));
  const [closest] = alternatives
    .filter((issues) => !issues.some(({ code, path }) => code === 'invalid_type' && path.length === 0))
    .sort((a, b) => countUnknownKeys(a) - countUnknownKeys(b) || a.length - b.length);
  if (closest !== undefined) return closest.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }));
  const wanted = new Set(alternatives.flat().map(({ message }) => message.replace(/^must be /, '')));
  const message = issue.message === ANY_ALTERNATIVE ? `must be ${[...wanted].join(', or ')}` : issue.message;
  return [{ code: 'invalid_type', expected: 'custom', path: issue.path, message }];
}

function countUnknownKeys(issues: Issue[]): number {
  return issues.reduce((sum, issue) => sum + (issue.code === 'unrecognized_keys' ? issue.keys.length : 0), 0);
}

const ANY_ALTERNATIVE = 'has none of the forms that it may have';

function issueMessage(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'unrecognized_keys':
      return Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {}).join(', ');
    case 'invalid_type': {
      const numeral = issue.expected === 'number' && typeof issue.input === 'string' && /^[\d.]+$/.test(issue.input);
      return `must be ${NOUNS[issue.expected] ?? issue.expected}${numeral ? ', without quotes or extra zeros' : ''}`;
    }
    case 'invalid_value': {
      const values = issue.values.map(String);
      const close = typeof issue.input === 'string' ? suggestion(issue.input, values) : undefined;
      return `must be ${values.length > 1 ? 'one of ' : ''}${values.join(', ')}${close ?? ''}`;
    }
    case 'too_small':
      if (issue.origin !== 'number' && issue.minimum === 1) return 'must not be empty';
      return `must be ${issue.inclusive === false ? 'more than' : 'at least'} ${issue.minimum}${lengthUnit(issue.origin)}`;
    case 'too_big':
      return `must be ${issue.inclusive === false ? 'less than' : 'at most'} ${issue.maximum}${lengthUnit(issue.origin)}`;
    case 'invalid_format':
      return issue.format === 'regex' ? `must match ${issue.pattern}` : `must be a valid ${issue.format}`;
    case 'invalid_union':
      return ANY_ALTERNATIVE;
    default:
      return 'is not valid';
  }
}

function lengthUnit(origin: string): string {
  return origin === 'string' ? ' characters long' : origin === 'array' ? ' items long' : '';
}
