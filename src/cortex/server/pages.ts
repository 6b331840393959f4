import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { INSTALL_ROOT } from '../../base/folders.ts';
import type { Identify } from '../api/serve.ts';
import { digest } from '../logins/secrets.ts';
import { Refused } from '../refusal.ts';

const FOLDER = join(INSTALL_ROOT, 'dist/web');
/** Other assets need a login, so the login page must share no chunk with the dashboard. */
const PUBLIC_ASSET = /^assets\/(login|icon)[^/]*$/;
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.woff2': 'font/woff2',
};

/** Serves the browser code. It is read once, so no URL ever becomes a path, and an upgrade cannot mix versions. */
export function servePages(app: FastifyInstance, identify: Identify): void {
  const names = existsSync(FOLDER) ? readdirSync(FOLDER, { recursive: true, encoding: 'utf8' }) : [];
  const files = new Map(
    names
      .filter((name) => statSync(join(FOLDER, name)).isFile())
      .map((name) => {
        const bytes = readFileSync(join(FOLDER, name));
        return [name, { bytes, tag: `"${digest(bytes.toString('latin1'))}"` }];
      }),
  );
  const send = (request: FastifyRequest, reply: FastifyReply, name: string): FastifyReply => {
    const file = files.get(name);
    if (file === undefined) throw new Refused(404, 'there is no such file');
    reply.headers({ etag: file.tag, 'cache-control': 'private, no-cache' });
    if (request.headers['if-none-match'] === file.tag) return reply.code(304).send();
    return reply.type(TYPES[extname(name)] ?? 'application/octet-stream').send(file.bytes);
  };

  app.get('/login', (request, reply) => send(request, reply, 'login.html'));
  app.get<{ Params: { '*': string } }>('/assets/*', async (request, reply) => {
    const name = `assets/${request.params['*']}`;
    if (!PUBLIC_ASSET.test(name) && (await identify(request)) === undefined) throw new Refused(401, 'log in first');
    return send(request, reply, name);
  });
  app.get('/*', async (request, reply) => {
    const isPage = !/^\/(api|agent)(\/|\?|$)/.test(request.url);
    if ((await identify(request)) !== undefined)
      return isPage ? send(request, reply, 'index.html') : reply.callNotFound();
    if (!isPage) throw new Refused(401, 'log in, or send an API token');
    return reply.redirect(`/login?next=${encodeURIComponent(request.url.replace(/^[/\\]+/, '/'))}`);
  });
}
