import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** An HTTP server that keeps each request, on loopback unless `host` is given. It can go down, and come back on the same port. */
export async function startReceiver(
  answer = (reply: ServerResponse, _request: Received): unknown => reply.end(),
  host = '127.0.0.1',
) {
  const requests: Received[] = [];
  const server = createServer(async (incoming, reply) => {
    const chunks = await incoming.toArray().catch(() => undefined);
    if (chunks === undefined) return;
    const { method = '', url: path = '', headers } = incoming;
    const request = { method, path, headers, body: Buffer.concat(chunks).toString() };
    requests.push(request);
    answer(reply, request);
  });
  await once(server.listen(0, host), 'listening');
  const { port } = server.address() as AddressInfo;
  const down = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(async () => void (await down()));
  return {
    url: `http://${host}:${port}`,
    requests,
    bodies: () => requests.map(({ body }) => JSON.parse(body)),
    down,
    up: () => once(server.listen(port, host), 'listening'),
  };
}
