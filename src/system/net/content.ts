import { createContext, Script } from 'node:vm';
import { UserError } from '../../base/errors.ts';
import type { HttpReply } from './http.ts';

const PATTERN_MS = 250;

let matcher: { script: Script; context: Record<string, unknown> } | undefined;

/** The body in the character set that the reply names, else as UTF-8. */
export function bodyText({ headers, body }: HttpReply): string {
  const charset = /charset="?([\w-]+)/i.exec(headers['content-type'] ?? '')?.[1];
  try {
    return new TextDecoder(charset).decode(body);
  } catch {
    return body.toString();
  }
}

/** Throws UserError if the match takes too long. Only a script's timeout can stop a pattern that backtracks. */
export function matchesInTime(source: string, text: string): boolean {
  matcher ??= { script: new Script('pattern.test(text)'), context: createContext({}) };
  const { script, context } = matcher;
  Object.assign(context, { pattern: new RegExp(source, 'm'), text });
  try {
    return script.runInContext(context, { timeout: PATTERN_MS });
  } catch {
    throw new UserError(`the pattern in "matches" was cut off after ${PATTERN_MS}ms; simplify it, or use "contains"`);
  } finally {
    context.text = undefined;
  }
}
