import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { optionKinds } from '../../../src/model/option-kinds.ts';
import { findBuiltin } from '../../../src/probes/builtins/all.ts';
import { Host } from '../../../src/system/host/host.ts';
import { scratch } from '../../support/scratch.ts';

/** One attempt at a built-in. A test ends it early through `signal`. */
export function attempt(name: string, settings: object, signal = new AbortController().signal) {
  const builtin = findBuiltin(name);
  const options = builtin.options(optionKinds('/')).parse(settings);
  return builtin.create({ options, host: new Host(), agent: undefined })({ timeoutMs: 30_000, signal });
}

export const isDown = (words: string) => ({ kind: 'down', message: expect.stringContaining(words) });

/** Has a server listen on loopback until the test ends. Gives its port. */
export async function listen(server): Promise<number> {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** A port that a server of the test has just given up. */
export async function closedPort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), 'close');
  return port;
}

/** A certificate that is valid between two days, counted from now. Without an issuer it is self-signed. `keyOf` lends its key. */
export function certificate(name: string, { from = -400, to = 90, issuer = undefined, keyOf = undefined } = {}) {
  const dir = scratch({
    index: '',
    'ca.cnf': `[ca]\ndefault_ca=own\n[own]\ndatabase=index\nnew_certs_dir=.\nserial=serial\ndefault_md=sha256\npolicy=any\nx509_extensions=more\n[any]\ncommonName=supplied\n[more]\nsubjectAltName=DNS:${name}\nbasicConstraints=CA:true\n`,
    ...(keyOf && { key: keyOf.key }),
  });
  const openssl = (line: string, ...more: string[]) =>
    execFileSync('openssl', [...line.split(' '), ...more], { cwd: dir, stdio: 'pipe' });
  const date = (days: number) =>
    `${new Date(Date.now() + days * 864e5).toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  const keyFlags = keyOf ? '-key key' : '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key';
  openssl(`req -new ${keyFlags} -out request -subj /CN=${name}`);
  openssl(
    `ca -batch -config ca.cnf -create_serial -notext -in request -out cert -startdate ${date(from)} -enddate ${date(to)}`,
    ...(issuer ? ['-cert', issuer.file, '-keyfile', issuer.keyFile] : ['-selfsign', '-keyfile', 'key']),
  );
  const [file, keyFile] = [join(dir, 'cert'), join(dir, 'key')];
  return { file, keyFile, cert: readFileSync(file, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}
