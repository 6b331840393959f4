import type * as z from 'zod';
import { isRegex } from '../../base/text/regex.ts';
import type { Secret } from '../../model/config.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';

export interface HttpOptions {
  url: Secret;
  method?: string | undefined;
  headers?: Record<string, Secret> | undefined;
  body?: Secret | undefined;
  status?: string[] | undefined;
  contains?: string | undefined;
  matches?: string | undefined;
  redirects: number;
  max_size?: number | undefined;
  ca_file?: string | undefined;
  insecure: boolean;
}

const LARGEST_MAX_SIZE = 256 * 1024 * 1024;

export function httpOptions({ z, url, text, secret, list, size, path, boolean }: OptionKinds): z.ZodType<HttpOptions> {
  const filled = text.refine((value) => value !== '', 'must not be empty');
  return z
    .strictObject({
      url: url.describe('The address. A user and password in it are sent as basic authentication.'),
      method: text
        .refine((method) => /^[a-z-]+$/i.test(method), 'must be a method, such as GET, HEAD or POST')
        .optional()
        .describe('The default is GET, or POST with a body.'),
      headers: z
        .record(z.string(), secret)
        .refine(
          (headers) => Object.keys(headers).every((name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name)),
          'has a name that no header may have',
        )
        .optional()
        .describe('Headers to send, by name.'),
      body: secret.optional().describe('The body to send.'),
      status: list(text)
        .refine(
          (all) => all.length > 0 && all.every((one) => statusRange(one) !== undefined),
          'must be statuses such as 200, 2xx or 200-399',
        )
        .optional()
        .describe('The statuses that are right, each like `200`, `2xx` or `200-399`. The default is `2xx`.'),
      contains: filled.optional().describe('Text that the body must contain.'),
      matches: filled
        .refine(isRegex, 'must be a JavaScript regular expression, without slashes around it')
        .optional()
        .describe('A regular expression that must match in the body. `^` and `$` match at each line.'),
      redirects: z
        .union([z.int().min(0).max(30), boolean.transform((follow) => (follow ? 10 : 0))], {
          error: 'must be a number from 0 to 30, or false',
        })
        .meta({ title: 'number' })
        .default(10)
        .describe('How many redirects to follow. 0 or `false` follows none.'),
      max_size: size
        .refine((bytes) => bytes > 0 && bytes <= LARGEST_MAX_SIZE, 'must be from 1B to 256MiB')
        .optional()
        .describe('A larger body is `crit`, and is not read to its end: 8MiB.'),
      ca_file: path.optional().describe('A PEM file of the authorities to trust, in place of the usual ones.'),
      insecure: boolean.default(false).describe('Whether to accept any certificate.'),
    })
    .refine(
      ({ method, contains, matches }) => method?.toUpperCase() !== 'HEAD' || (contains ?? matches) === undefined,
      'cannot look for content with the method HEAD, which gets no body',
    );
}

export function statusRange(text: string): [low: number, high: number] | undefined {
  if (/^[1-5]xx$/i.test(text)) return [Number(text[0]) * 100, Number(text[0]) * 100 + 99];
  const [, low, high = low] = /^([1-9]\d\d)(?: ?- ?([1-9]\d\d))?$/.exec(text) ?? [];
  return Number(low) <= Number(high) ? [Number(low), Number(high)] : undefined;
}
