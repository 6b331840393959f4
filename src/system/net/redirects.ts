import { CookieJar } from './cookies.ts';
import { HttpError, type HttpReply, type HttpRequest, httpRequest } from './http.ts';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** Any other header may be a credential. */
const HARMLESS_HEADER = /^(?:accept(?:-language)?|user-agent|cache-control)$/i;

export interface FinalReply {
  reply: HttpReply;
  redirects: number;
  /** Why the last reply's redirect was not followed. */
  refusal?: string;
}

/** Follows up to `limit` redirects, with the cookies that they set, and stops at a status that is `wanted`. */
export async function followRedirects(
  first: HttpRequest & { method: string },
  limit: number,
  wanted: (status: number) => boolean,
): Promise<FinalReply> {
  let request = first;
  const cookies = new CookieJar();
  for (let redirects = 0; ; redirects++) {
    const withCookies = redirects === 0 ? request.headers : cookies.addTo(request.headers ?? {}, new URL(request.url));
    const reply = await httpRequest({ ...request, headers: withCookies }).catch((error: unknown) => {
      if (redirects === 0 || !(error instanceof HttpError)) throw error;
      throw new HttpError(error.kind, `${error.message}, after a redirect`, error.code);
    });
    const { status, headers } = reply;
    if (limit === 0 || wanted(status) || !REDIRECTS.has(status) || !headers.location) return { reply, redirects };
    // Node reads a header as Latin-1, and servers write this one as UTF-8.
    const location = Buffer.from(headers.location, 'latin1').toString();
    const next = redirects === limit ? `more than ${limit} redirects` : redirected(request, status, location);
    if (typeof next === 'string') return { reply, redirects, refusal: next };
    cookies.store(new URL(request.url), headers['set-cookie']);
    request = next;
  }
}

function redirected<Request extends HttpRequest & { method: string }>(
  request: Request,
  status: number,
  location: string,
): Request | string {
  const from = new URL(request.url);
  const to = URL.canParse(location, request.url) ? new URL(location, from) : undefined;
  if (to?.protocol !== 'http:' && to?.protocol !== 'https:') return 'a redirect to something that is no http(s) URL';
  const sameOrigin = to.origin === from.origin;
  const becomesGet = status === 303 ? request.method !== 'HEAD' : status <= 302 && request.method === 'POST';
  if (!sameOrigin && !becomesGet && request.body !== undefined) {
    return 'a redirect that would send the body to another origin';
  }
  [to.username, to.password] = sameOrigin ? [from.username, from.password] : ['', ''];
  const headers = Object.entries(request.headers ?? {}).filter(
    ([name]) => (sameOrigin || HARMLESS_HEADER.test(name)) && !(becomesGet && /^content-/i.test(name)),
  );
  const next = { ...request, url: to.href, headers: Object.fromEntries(headers) };
  return becomesGet ? { ...next, method: 'GET', body: undefined } : next;
}
