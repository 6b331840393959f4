import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Accounts } from '../../src/cortex/logins/accounts.ts';
import { jsonLines, PROGRAM, site } from './cli.ts';
import { PATIENTLY } from './daemon.ts';

export const ADMIN = { user: 'admin', password: 'correct horse battery' };
export const JOIN_TOKEN = 'a-long-join-token-for-tests-0123456789';

/**
 * A real cortex on a free loopback port, with the login `ADMIN` and an admin's API token. `yaml` is added to its
 * cortex.yaml, and may replace `listen`. It is stopped when the test ends; `stop` and `start` keep its port and state.
 */
export async function startCortex(yaml = '', env: NodeJS.ProcessEnv = {}) {
  const place = site({ 'join.token': `${JOIN_TOKEN}\n` });
  const joinTokenFile = join(place.kit, 'join.token');
  const accounts = new Accounts(place.state);
  await accounts.addUser({ who: 'test' }, ADMIN.user, 'admin', ADMIN.password);
  const token = accounts.addToken({ who: 'test' }, 'test', 'admin').secret;
  accounts.close();

  let settings = yaml;
  let port = 0;
  /** Replaces what was added to cortex.yaml. It takes effect at the next start or SIGHUP. */
  const configure = (text: string) => {
    settings = text;
    const listen = /^listen:/m.test(text) ? '' : `listen: 127.0.0.1:${port}\n`;
    place.write({ 'cortex.yaml': `${listen}join_token_file: ${joinTokenFile}\n${text}\n` });
  };
  configure(yaml);
  let running = spawnCortex(place, env);
  const url = await running.url();

  /** Calls the API with the token. `path` is below /api/v1. */
  const call = async (method: string, path: string, body?: unknown, secret = token) => {
    const response = await fetch(`${url}/api/v1${path}`, {
      method,
      headers: { authorization: `Bearer ${secret}`, ...(body !== undefined && { 'content-type': 'application/json' }) },
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    const text = await response.text();
    return {
      status: response.status,
      body: response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text,
    };
  };
  return {
    ...place,
    url,
    token,
    joinTokenFile,
    /** For an agent's default.yaml. */
    agentYaml: `outputs:\n  cortex: { url: "${url}", join_token_file: ${joinTokenFile} }\n`,
    configure,
    call,
    get: async (path: string) => (await call('GET', path)).body,
    get child() {
      return running.child;
    },
    records: (fields?: Record<string, unknown>) => running.records(fields),
    record: (fields: Record<string, unknown>, count?: number) => running.record(fields, count),
    stop: (signal?: NodeJS.Signals) => running.stop(signal),
    start: async () => {
      port = Number(new URL(url).port);
      configure(settings);
      running = spawnCortex(place, env);
      await running.url();
    },
  };
}

/** Starts `probe-agent cortex` on a site's folders as they are. */
export function spawnCortex({ flags }: { flags: string[] }, env: NodeJS.ProcessEnv = {}) {
  const child = spawn(process.execPath, [PROGRAM, 'cortex', '--log-format', 'json', ...flags], {
    env: { ...process.env, ...env },
  });
  let [stdout, stderr] = ['', ''];
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill('SIGCONT');
    child.kill(signal);
    return exited;
  };
  onTestFinished(async () => void (await stop()));
  const records = (fields: Record<string, unknown> = {}) =>
    jsonLines(stdout.slice(0, stdout.lastIndexOf('\n') + 1)).filter((found) =>
      Object.entries(fields).every(([key, value]) => found[key] === value),
    );
  const record = async (fields: Record<string, unknown>, count = 1) => {
    await expect
      .poll(() => (records(fields).length >= count ? 'seen' : stdout.slice(-3000) + stderr), PATIENTLY)
      .toBe('seen');
    return records(fields)[count - 1];
  };
  const url = async () => String(/https?:\/\/[^,]+/.exec((await record({ event: 'cortex_started' })).msg));
  return { child, stop, records, record, url };
}
