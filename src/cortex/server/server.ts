import type { AddressInfo } from 'node:net';
import { type FastifyInstance, type FastifyReply, type FastifyServerOptions, fastify } from 'fastify';
import { EXIT, errorCode, errorMessage, UserError } from '../../base/errors.ts';
import { formatSize, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { type Address, formatAddress } from '../../model/listen-address.ts';
import type { Identify } from '../api/serve.ts';
import { Refused } from '../refusal.ts';
import type { Certificate } from './certificate.ts';
import { guard, type OwnNames } from './guard.ts';
import { servePages } from './pages.ts';

const MAX_BODY_BYTES = 64 * 1024;

export interface ServerParts {
  certificate?: Certificate;
  /** The proxies whose X-Forwarded headers are trusted. */
  proxies?: string[];
  names: OwnNames;
  identify: Identify;
  /** Called for each request that fails with an internal error. */
  onError: (error: unknown) => void;
  /** Why results cannot be stored, if they cannot. */
  storageError?: () => string | undefined;
}

/** A server with its guards, its pages and /healthz. */
export function createServer({
  certificate,
  proxies,
  names,
  identify,
  onError,
  storageError,
}: ServerParts): FastifyInstance {
  const options: FastifyServerOptions = {
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: MINUTE,
    forceCloseConnections: true,
    trustProxy: proxies,
    routerOptions: { maxParamLength: 1024 },
    frameworkErrors: (error, _, reply) => void (reply as FastifyReply).code(400).send({ error: error.message }),
  };
  const app = fastify({ ...options, ...(certificate && { https: certificate }) });
  app.server.headersTimeout = 20 * SECOND;

  // A form on another site can send text, but not JSON.
  app.removeContentTypeParser(['text/plain', 'application/json']);
  const parseJson = app.getDefaultJsonParser('ignore', 'ignore');
  app.addContentTypeParser<string>('application/json', { parseAs: 'string' }, (request, text, done) =>
    text === '' ? done(null, undefined) : parseJson(request, text, done),
  );

  app.addHook('onRequest', async (request, reply) => {
    guard(request, reply, names);
    if (request.is404 && (await identify(request)) === undefined)
      throw new Refused(401, 'log in, or send an API token');
  });
  app.setNotFoundHandler(() => {
    throw new Refused(404, 'there is no such route; /api/v1/openapi.json lists them');
  });
  app.setErrorHandler((error, request, reply) => {
    const refusal = asRefusal(error, request.routeOptions.bodyLimit);
    if (refusal.statusCode === 500) onError(error);
    if (refusal.statusCode === 401) reply.header('www-authenticate', 'Bearer');
    if (refusal.retryAfterMs !== undefined) reply.header('retry-after', refusal.retryAfterMs / SECOND);
    // A browser that asks for a page gets the reason as a page, which tries again by itself.
    if (refusal.statusCode === 503 && request.routeOptions.url === '/*')
      return reply
        .code(503)
        .type('text/plain; charset=utf-8')
        .header('refresh', '5')
        .send(`The cortex ${refusal.message}.\n\nThis page tries again every 5 seconds.\n`);
    return reply.code(refusal.statusCode).type('application/json').send({ error: refusal.message });
  });
  app.get('/healthz', (_, reply) => {
    const error = storageError?.();
    return error === undefined ? { ok: true } : reply.code(503).send({ ok: false, error });
  });
  servePages(app, identify);
  return app;
}

/** Returns the address, with the port that the system chose if that was 0. */
export async function listen(app: FastifyInstance, address: Address): Promise<string> {
  await app.ready();
  try {
    await app.listen(address);
  } catch (error) {
    const reason = errorCode(error) === 'EADDRINUSE' ? 'another program has that port' : errorMessage(error);
    throw new UserError(`cannot listen on ${formatAddress(address)}: ${reason}`, EXIT.unavailable);
  }
  return formatAddress({ ...address, port: (app.server.address() as AddressInfo).port });
}

function asRefusal(error: unknown, bodyLimit: number): Refused {
  if (error instanceof Refused) return error;
  const status = Number((error as { statusCode?: number } | undefined)?.statusCode);
  switch (errorCode(error)) {
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return new Refused(413, `the body is larger than the limit of ${formatSize(bodyLimit)}`);
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return new Refused(415, 'the body must be JSON, with "Content-Type: application/json"');
    case 'ERR_SQLITE_ERROR':
      return new Refused(503, `the cortex cannot use its database: ${errorMessage(error)}`);
  }
  if (status >= 400 && status !== 500) return new Refused(status, errorMessage(error));
  if (error instanceof UserError) return new Refused(409, error.message);
  return new Refused(500, 'the server has a bug; its log has the details');
}
