import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Accounts } from '../../src/cortex/logins/accounts.ts';
import { connectDatabase } from '../../src/cortex/open-storage.ts';
import { site } from './cli.ts';
import { spawnDaemon } from './daemon.ts';

export const ADMIN = { user: 'admin', password: 'correct horse battery' };
export const JOIN_TOKEN = 'a-long-join-token-for-tests-0123456789';

/**
 * A real cortex on a free loopback port, with the login `ADMIN` and an admin's API token. `yaml` is added to its
 * cortex.yaml, and may replace `listen`. It is stopped when the test ends; `stop` and `start` keep its port and state.
 */
export async function startCortex(yaml = '', env: NodeJS.ProcessEnv = {}) {
  const place = site({ 'join.token': `${JOIN_TOKEN}\n` });
  const joinTokenFile = join(place.kit, 'join.token');
  const token = await addLogins(place.state, /^database: \{ url: "(.*)" \}$/m.exec(yaml)?.[1]);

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

/** For the `yaml` of `startCortex`. Cortexes that are given the same URL are one. */
export const databaseYaml = (url: string) => `database: { url: "${url}" }\n`;

async function addLogins(state: string, url: string | undefined) {
  const storage = url === undefined ? undefined : await connectDatabase(state, { url });
  const accounts = new Accounts(storage?.accounts ?? state);
  const tokens = (await accounts.tokens.all()).length;
  if (tokens === 0) await accounts.addUser({ who: 'test' }, ADMIN.user, 'admin', ADMIN.password);
  const { secret } = await accounts.addToken({ who: 'test' }, tokens === 0 ? 'test' : randomUUID(), 'admin');
  accounts.close();
  await storage?.close();
  return secret;
}

/** Starts `probe-agent cortex` on a site's folders as they are. */
export function spawnCortex({ flags }: { flags: string[] }, env: NodeJS.ProcessEnv = {}) {
  const daemon = spawnDaemon({ flags, command: 'cortex' }, env);
  const url = async () => String(/https?:\/\/[^,]+/.exec((await daemon.record({ event: 'cortex_started' })).msg));
  return { ...daemon, url };
}
