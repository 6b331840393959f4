import type { Attempt } from '../../../model/attempt.ts';
import type { Secret } from '../../../model/config.ts';
import type { Call, EndpointReply } from '../../../system/net/endpoint.ts';
import type { Limits } from '../builtin.ts';
import { down, misconfigured, noAnswer, unreached } from '../target.ts';

export interface WebOptions {
  url: Secret;
  headers?: Record<string, Secret> | undefined;
  ca_file?: string | undefined;
  insecure: boolean;
}

/** The URL without its user, password and query. */
export function shownUrl(url: Secret): string {
  if (typeof url !== 'string') return `the URL in ${url.file}`;
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

/** The reply to a GET, whatever its status, or the attempt that says why there was none. It follows no redirect. */
export async function get(options: WebOptions, call: Call, limits: Limits): Promise<EndpointReply | Attempt> {
  const { callEndpoint } = await import('../../../system/net/endpoint.ts');
  const { HttpError } = await import('../../../system/net/http.ts');
  const { url, headers, ca_file: caFile, insecure } = options;
  const target = shownUrl(url);
  try {
    return await callEndpoint({ url, headers, caFile }, { ...call, insecure }, limits.signal);
  } catch (error) {
    if (!(error instanceof HttpError)) return unreached(target, error, limits);
    // The error starts with a host, which may be part of a secret.
    const cause = `${target}: ${error.kind === 'aborted' ? noAnswer(limits) : error.message.replace(/^\S+: /, '')}`;
    return error.kind === 'invalid' ? misconfigured(cause) : down(cause);
  }
}
