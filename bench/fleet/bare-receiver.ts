// The least that any receiver must do: take a batch over TLS, inflate it, parse each line, and append it durably.
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../../src/base/text/quantity.ts';
import { freePort, Subject } from '../processes.ts';

/** Batches that arrive during a flush share the next one. It checks nothing, and can answer no query. */
const PROGRAM = `
  const fs = require('node:fs'), { gunzipSync } = require('node:zlib');
  const [port, certificate, key, journal] = process.argv.slice(1);
  const file = fs.openSync(journal, 'a');
  let waiting = [], isFlushing = false;
  function flush() {
    const group = waiting;
    waiting = [];
    isFlushing = group.length > 0;
    if (!isFlushing) return;
    fs.writevSync(file, group.map(({ body }) => body));
    fs.fdatasync(file, (error) => {
      if (error) throw error;
      for (const { response } of group) response.end('{"refusals":[]}');
      flush();
    });
  }
  const tls = { cert: fs.readFileSync(certificate), key: fs.readFileSync(key) };
  const server = require('node:https').createServer(tls, (request, response) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk)).on('end', () => {
      if (request.url.endsWith('/session')) return response.end('{"session":"bare","position":0}');
      const body = Buffer.concat(chunks);
      for (const line of gunzipSync(body).toString().split('\\n')) JSON.parse(line);
      waiting.push({ body, response });
      if (!isFlushing) flush();
    });
  });
  server.keepAliveTimeout = 72000;
  server.listen(Number(port), '127.0.0.1');`;

export interface BareReceiver {
  url: string;
  subject: Subject;
  stop: () => Promise<void>;
}

/** It shows the certificate of the cortex whose state folder this is. */
export async function startBareReceiver(state: string): Promise<BareReceiver> {
  const [dir, port] = [mkdtempSync(join(tmpdir(), 'probe-agent-bench-')), await freePort()];
  const files = [join(state, 'cortex.crt'), join(state, 'cortex.key'), join(dir, 'journal')];
  const subject = new Subject([process.execPath, '-e', PROGRAM, String(port), ...files]);
  const stop = async (): Promise<void> => {
    await subject.stop();
    rmSync(dir, { recursive: true, force: true });
  };
  for (const end = Date.now() + MINUTE; !(await isListening(port)); await sleep(100)) {
    if (Date.now() < end) continue;
    await stop();
    throw new Error('The bare receiver did not start');
  }
  return { url: `https://127.0.0.1:${port}`, subject, stop };
}

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1').on('error', () => resolve(false));
    socket.on('connect', () => resolve(socket.destroy().destroyed));
  });
}
