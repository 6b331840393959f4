import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer, isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { generate } from 'selfsigned';
import { unpackPackage } from '../../support/debian.ts';
import { writeFiles } from '../../support/files.ts';

/** Self-signed, for these names and addresses. */
export async function certificateFor(names: string[]) {
  const altNames = names.map((name) =>
    isIP(name) ? { type: 7 as const, ip: name } : { type: 2 as const, value: name },
  );
  const options = {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName' as const, altNames }],
  } as const;
  const made = await generate([{ name: 'commonName', value: 'test' }], options);
  return { cert: made.cert, key: made.private };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Debian's nginx with the manual's settings, on loopback and on one more address. It is unpacked, so no service starts. */
export async function startTlsProxy(folder: string, cortexUrl: string, address: string) {
  mkdirSync(folder, { recursive: true });
  unpackPackage('nginx', folder);
  const [, location] = /```nginx\n(.*?)```/s.exec(readFileSync('docs/cortex.md', 'utf8'));
  const [{ cert, key }, port] = [await certificateFor(['127.0.0.1', address]), await freePort()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path temporary;`);
  const config = `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; ${temporary.join(' ')}
      server {
        listen 127.0.0.1:${port} ssl; listen ${address}:${port} ssl;
        ssl_certificate cert; ssl_certificate_key key;
        ${location.replace('http://127.0.0.1:9750', cortexUrl)}
      }
    }`;
  writeFiles(folder, { cert, key, 'nginx.conf': config });
  const nginx = spawn(`${folder}/usr/sbin/nginx`, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: 'inherit',
  });
  const ended = once(nginx, 'exit');
  while (!existsSync(`${folder}/nginx.pid`)) {
    if (nginx.exitCode !== null) throw new Error('nginx did not start');
    await sleep(20);
  }
  return { port, cert, stop: () => (nginx.kill() ? ended : undefined) };
}
