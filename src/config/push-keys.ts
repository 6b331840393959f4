import * as z from 'zod';
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import type { Endpoint } from '../model/push-settings.ts';

export type WrittenEndpoint = z.output<ReturnType<typeof endpointSchema>>;

/** A receiver of metrics. Every key may be missing, since one layer may give only a part. */
export function endpointSchema({ url, secret, path, duration }: OptionKinds) {
  const header = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is not a valid header name');
  const oneLine = secret.refine(
    (value) => typeof value !== 'string' || /^[\t\x20-\x7e\x80-\xff]*$/.test(value.trim()),
    'has a line break or another character that a header may not',
  );
  const timeout = duration.refine((ms) => ms >= 1 && ms <= 10 * MINUTE, 'must be from 1ms to 10m');
  return z.strictObject({
    url: url.nullish().describe('The address to send to.'),
    bearer_token: oneLine.nullish().describe('The token of bearer authentication.'),
    basic_auth: z
      .strictObject({ username: secret.nullish(), password: secret.nullish() })
      .nullish()
      .describe('The username and password of basic authentication.'),
    headers: z.record(header, oneLine.nullable()).nullish().describe('Further headers, such as X-Scope-OrgID.'),
    ca_file: path.nullish().describe('Trust only certificates from the authorities in this PEM file.'),
    proxy: url.nullish().describe('The proxy to go through, such as http://proxy.example:3128.'),
    timeout: timeout.nullish().describe('The deadline of each request: 30s.'),
  });
}

/** The endpoint of the merged layers, or what is wrong with it. */
export function resolveEndpoint(written: WrittenEndpoint): Endpoint | string {
  const { url, bearer_token, basic_auth, headers, ca_file, proxy, timeout } = written;
  const { username, password } = basic_auth ?? {};
  if (!url) return 'needs "url"';
  if (basic_auth && (!username || !password)) return '"basic_auth" needs both "username" and "password"';
  const given = Object.entries(headers ?? {}).flatMap(([name, value]) =>
    value === null ? [] : [[name, value] as const],
  );
  const logins = [bearer_token, basic_auth, given.find(([name]) => /^authorization$/i.test(name))].filter(Boolean);
  if (logins.length > 1) return 'takes only one of "bearer_token", "basic_auth" and an Authorization header';
  return {
    url,
    bearerToken: bearer_token ?? undefined,
    basicAuth: username && password ? { username, password } : undefined,
    headers: Object.fromEntries(given),
    caFile: ca_file ?? undefined,
    proxy: proxy ?? undefined,
    timeoutMs: timeout ?? 30 * SECOND,
  };
}
