import { resolve } from 'node:path';
import * as z from 'zod';
import { parseDuration, parseSize } from '../text/quantity.ts';
import type { Secret } from './model.ts';

/** zod, and the kinds of value that every part of the YAML reads in the same way. */
export interface OptionKinds {
  z: typeof z;
  /** A string; a number or boolean counts as its text. */
  text: z.ZodType<string>;
  /** Also yes, no, on and off. */
  boolean: z.ZodType<boolean>;
  /** To milliseconds. */
  duration: z.ZodType<number>;
  /** To bytes. */
  size: z.ZodType<number>;
  /** To an absolute path; a relative one starts at the kit. */
  path: z.ZodType<string>;
  secret: z.ZodType<Secret>;
  /** An http or https URL, or the file that holds one. */
  url: z.ZodType<Secret>;
  /** A list; a lone item is a list of one. */
  list: <Item>(item: z.ZodType<Item>) => z.ZodType<Item[]>;
}

export function optionKinds(kit: string): OptionKinds {
  const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
  const path = text.transform((value) => resolve(kit, value));
  const file = z.strictObject({ file: path });
  const quantity = (parse: (value: string) => number | undefined, message: string): z.ZodType<number> =>
    text.transform(parse).pipe(z.number({ error: message }));
  return {
    z,
    text,
    boolean: z.union([z.boolean(), z.stringbool({ truthy: ['true', 'yes', 'on'], falsy: ['false', 'no', 'off'] })]),
    duration: quantity(parseDuration, 'needs a unit, as in 30s, 5m or 2h'),
    size: quantity(parseSize, 'needs a unit, as in 512KiB or 10MiB'),
    path,
    secret: z.union([text, file]),
    url: z.union([z.url({ protocol: /^https?$/ }), file]),
    list: (item) => z.union([z.array(item), item.transform((one) => [one])]),
  };
}
