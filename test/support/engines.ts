import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { needPackages } from './debian.ts';

// Debian's engines on loopback. Nothing here needs vitest, so benchmarks use it too; the caller must `stop` each.

export type Engine = Awaited<ReturnType<typeof startEngine>>;
export interface Found {
  metric: Record<string, string>;
  value: [number, string];
  values: [number, string][];
}

/** A port that was free a moment ago. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** It takes remote write. `config` is its prometheus.yml. */
export function startPrometheus(config: object = {}) {
  return startEngine('prometheus', '/-/ready', (dir, address) => {
    writeFileSync(join(dir, 'prometheus.yml'), JSON.stringify(config));
    const files = [`--config.file=${dir}/prometheus.yml`, `--storage.tsdb.path=${dir}/data`];
    return [...files, `--web.listen-address=${address}`, '--web.enable-remote-write-receiver'];
  });
}

/** It keeps a year, and answers from the newest samples too. */
export function startVictoriaMetrics(flags: string[] = []) {
  const usual = ['-retentionPeriod=1y', '-search.latencyOffset=1ms', '-search.disableCache'];
  return startEngine('victoria-metrics', '/health', (dir, address) => [
    ...[`-httpListenAddr=${address}`, `-storageDataPath=${dir}/data`],
    ...usual,
    ...flags,
  ]);
}

/** For cortex.yaml. Samples leave the store as soon as they can. `more` adds keys, each after a comma. */
export function metricsStoreYaml({ url, writeUrl }: Engine, more = '') {
  return `metrics_store: { write_url: "${writeUrl}", query_url: "${url}", overlap: 1s${more} }\n`;
}

async function startEngine(program: string, readyPath: string, args: (dir: string, address: string) => string[]) {
  needPackages(program);
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-engine-'));
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  let child: ChildProcess | undefined;

  /** Ends it cleanly, and keeps its data for `up`. */
  const down = async (signal: NodeJS.Signals = 'SIGTERM') => {
    if (child?.kill(signal)) await once(child, 'exit');
  };
  const up = async () => {
    let said = '';
    child = spawn(program, args(dir, address), { stdio: ['ignore', 'ignore', 'pipe'] });
    child.stderr?.on('data', (text) => (said = (said + text).slice(-2000)));
    const giveUp = Date.now() + 60_000;
    while (!(await fetch(url + readyPath).catch(() => undefined))?.ok) {
      if (child.exitCode !== null || Date.now() > giveUp) throw new Error(`${program} did not start: ${said}`);
      await sleep(50);
    }
  };
  const stop = async () => {
    await down('SIGKILL');
    rmSync(dir, { recursive: true, force: true });
  };
  /** Makes all that was written visible to queries. */
  const flush = async () => void (program === 'prometheus' || (await fetch(`${url}/internal/force_flush`)));
  /** An instant query, at a time in epoch milliseconds. `name[1h]` gives the samples as they are stored. */
  const query = async (promql: string, time = Date.now()) => {
    await flush();
    const reply = await fetch(`${url}/api/v1/query`, {
      method: 'POST',
      body: new URLSearchParams({ query: promql, time: String(time / 1000) }),
    });
    const answer = (await reply.json()) as { error?: string; data: { result: Found[] } };
    if (!reply.ok) throw new Error(`${promql}: ${answer.error}`);
    return answer.data.result;
  };

  await up().catch(async (error) => {
    await stop();
    throw error;
  });
  return { url, writeUrl: `${url}/api/v1/write`, pid: () => child?.pid, query, flush, down, up, stop };
}
