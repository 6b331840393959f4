import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { Agent } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../../src/base/text/quantity.ts';
import { makeFiles } from '../../src/cortex/init.ts';
import { openAccounts } from '../../src/cortex/open-storage.ts';
import { httpRequest } from '../../src/system/net/http.ts';
import { freePort, Subject } from '../processes.ts';
import type { Target } from './simulated-host.ts';

export interface MeasuredCortex extends Target {
  subject: Subject;
  state: string;
  /** Those of a viewer who has logged in. */
  headers: Record<string, string>;
  /** Gives the body of a GET below /api/v1, and throws unless it is a success. */
  get: (path: string) => Promise<Buffer>;
  stop: () => Promise<void>;
}

/** A real cortex as `cortex init` sets it up, with TLS. `fill` may put things into its state folder first. */
export async function startCortex(fill: (state: string) => void, yaml = ''): Promise<MeasuredCortex> {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const folders = { kit: join(dir, 'kit'), state: join(dir, 'state'), logs: join(dir, 'logs') };
  const listen = { host: '127.0.0.1', port: await freePort() };
  const { joinTokenFile = '' } = await makeFiles(folders, { listen, names: [] }, () => {});
  appendFileSync(join(folders.kit, 'cortex.yaml'), yaml);
  const accounts = await openAccounts(folders);
  const { secret } = await accounts.addToken({ who: 'bench' }, `bench${listen.port}`, 'viewer');
  accounts.close();
  fill(folders.state);

  const flags = ['--config', folders.kit, '--state', folders.state, '--logs', folders.logs];
  const subject = new Subject([process.execPath, 'dist/probe-agent.js', 'cortex', ...flags]);
  const url = `https://127.0.0.1:${listen.port}`;
  // It keeps its connection, as a browser does.
  const browser = new Agent({ keepAlive: true, rejectUnauthorized: false });
  const headers = { Authorization: `Bearer ${secret}` };
  const get = async (path: string): Promise<Buffer> => {
    const { status, body } = await httpRequest({
      url: `${url}/api/v1${path}`,
      headers,
      agent: browser,
      maxBytes: 2 ** 28,
      signal: AbortSignal.timeout(MINUTE),
    });
    if (status !== 200) throw new Error(`${path}: HTTP ${status}: ${body}`);
    return body;
  };
  const stop = async (): Promise<void> => {
    browser.destroy();
    await subject.stop();
    rmSync(dir, { recursive: true, force: true });
  };
  for (const end = Date.now() + 3 * MINUTE; !(await get('/session').catch(() => false)); await sleep(100)) {
    if (Date.now() < end) continue;
    await stop();
    throw new Error('The cortex did not start');
  }
  return { url, joinTokenFile, subject, state: folders.state, headers, get, stop };
}
