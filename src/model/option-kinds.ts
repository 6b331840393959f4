import { resolve } from 'node:path';
import * as z from 'zod';
import { parseDuration, parseSize } from '../base/text/quantity.ts';
import type { Secret } from './config.ts';

/** zod, and the kinds of value that every part of the YAML reads in the same way. */
export interface OptionKinds {
  z: typeof z;
  /** A string; a number or boolean counts as its text. */
  text: z.ZodType<string>;
  /** Also yes, no, on and off. */
  boolean: z.ZodType<boolean>;
  /** Parsed to milliseconds. */
  duration: z.ZodType<number>;
  /** Parsed to bytes. */
  size: z.ZodType<number>;
  /** Parsed to an absolute path. A relative one starts at the kit. */
  path: z.ZodType<string>;
  secret: z.ZodType<Secret>;
  /** An http or https URL, or the file that holds one. */
  url: z.ZodType<Secret>;
  /** A list; a lone item is a list of one. */
  list: <Item>(item: z.ZodType<Item>) => z.ZodType<Item[]>;
}

const NOT_A_BOOLEAN = 'must be true or false (or yes, no, on, off)';

/** What YAML 1.1 and people take for a boolean. Undefined for anything else. */
export function readBoolean(value: unknown): boolean | undefined {
  const word = String(value);
  return /^(true|yes|on)$/i.test(word) ? true : /^(false|no|off)$/i.test(word) ? false : undefined;
}

/** Each kind has a title, by which the generated reference knows it. */
export function optionKinds(kit: string): OptionKinds {
  const scalar = (error: string): z.ZodType<string> =>
    z
      .union([z.string().regex(/^[^\0]*$/, 'must not hold a NUL character'), z.number(), z.boolean()], { error })
      .transform(String);
  const parsed = <Value>(parse: (value: string) => Value | undefined, message: string): z.ZodType<Value> =>
    scalar(message).transform((input, context) => {
      const value = parse(input);
      if (value === undefined) context.issues.push({ code: 'custom', message, input });
      return value ?? z.NEVER;
    });
  const text = scalar('must be text; put it in quotes if it has ": " in it or starts with a bracket').meta({
    title: 'text',
  });
  const path = parsed((value) => (value === '' ? undefined : resolve(kit, value)), 'must be a path').meta({
    title: 'path',
  });
  const file = z.strictObject({ file: path });
  const notAUrl = 'must be a URL that starts with http:// or https://, or { file: PATH }';
  const httpUrl = z.string().refine((value) => /^https?:\/\/\S/i.test(value) && URL.canParse(value), notAUrl);
  return {
    z,
    text,
    boolean: parsed(readBoolean, NOT_A_BOOLEAN).meta({ title: 'boolean' }),
    duration: parsed(parseDuration, 'must be a duration with a unit, such as 30s, 5m or 2h').meta({
      title: 'duration',
    }),
    size: parsed(parseSize, 'must be a size with a unit, such as 512KiB or 10MiB').meta({ title: 'size' }),
    path,
    secret: z.union([text, file], { error: 'must be text, or { file: PATH }' }).meta({ title: 'secret' }),
    url: z.union([httpUrl, file], { error: notAUrl }).meta({ title: 'URL' }),
    list: (item) => z.union([z.array(item), item.transform((one) => [one])]),
  };
}
