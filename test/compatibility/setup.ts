import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { jsonLines, site } from '../support/cli.ts';
import { PATIENTLY, spawnDaemon } from '../support/daemon.ts';
import { type Files, scratch } from '../support/scratch.ts';

/** A zone in which it is now about noon, so that no test sees a day end. */
const hoursEast = 12 - new Date().getUTCHours();
export const ZONE = `Etc/GMT${hoursEast > 0 ? '-' : '+'}${Math.abs(hoursEast)}`;
export const TODAY = new Date(Date.now() + hoursEast * 3_600_000).toISOString().slice(0, 10);
export const ENV = { TZ: ZONE, NO_COLOR: '1', SUDO_USER: 'ann', JOURNAL_STREAM: undefined, NOTIFY_SOCKET: undefined };

const HOST_ROOT = {
  'etc/hostname': 'web1\n',
  'etc/os-release':
    'PRETTY_NAME="Debian GNU/Linux 12 (bookworm)"\nNAME="Debian GNU/Linux"\nID=debian\nVERSION_ID="12"\n',
  'proc/cpuinfo': [0, 1]
    .map((id) => `processor\t: ${id}\nmodel name\t: Example CPU\nphysical id\t: 0\ncore id\t: ${id}\n\n`)
    .join(''),
  'proc/loadavg': '0.50 0.25 0.10 1/200 4321\n',
  'proc/meminfo': [
    'MemTotal: 8388608 kB',
    'MemFree: 1048576 kB',
    'MemAvailable: 2097152 kB',
    'Buffers: 131072 kB',
    'Cached: 917504 kB',
    'SwapTotal: 1048576 kB',
    'SwapFree: 786432 kB\n',
  ].join('\n'),
  'proc/stat': 'cpu  100 0 50 850 0 0 0 0 0 0\ncpu0 50 0 25 425 0 0 0 0 0 0\ncpu1 50 0 25 425 0 0 0 0 0 0\n',
  'proc/sys/kernel/arch': 'x86_64\n',
  'proc/sys/kernel/osrelease': '6.1.0-18-amd64\n',
  'proc/uptime': '86400.00 170000.00\n',
  'sys/class/dmi/id/product_name': 'Example Server\n',
  'sys/class/dmi/id/sys_vendor': 'Example Inc.\n',
};

/** Daily, so that each probe runs once at the start, and after that only when a test asks. */
export const DAILY = 'every: day, jitter: 0s';

/** A probe for a kit's `probes`. It is critical while the kit's queue.txt says so. */
export const queueProbe = (more = '') =>
  `  QUEUE: { run: cat queue.txt, format: prometheus, ${DAILY}, warn: depth > 10, crit: depth > 100, ${more} }`;
export const queueDepth = (depth: number) => ({ 'queue.txt': `depth{queue="mail"} ${depth}\n` });

/** The fixed kit: a failure, a warning, a critical finding, a skip, a report and some successes. */
export const PROBES = `defaults: { timeout: 10m }
probes:
  BROKEN: { run: ./broken.sh, ${DAILY}, retries: 1, retry_delay: 10ms }
  INVENTORY: { ${DAILY} }
  LOAD: { ${DAILY} }
  MEMORY: { ${DAILY}, warn: used_percent >= 70 }
  PLUGIN: { run: "echo 'OK - fine | time=0.2s;1;5'", format: nagios, ${DAILY} }
  PRESSURE: { ${DAILY} }
${queueProbe()}
  UPTIME: { ${DAILY} }`;
export const PROBE_COUNT = 8;
export const FILES = { 'broken.sh': '#!/bin/sh\necho "no tape" >&2\nexit 5\n', ...queueDepth(500) };

/** A kit with its folders, and the means to run `program` on them. */
function installation(program: string, files: Files, moreFlags: string[] = []) {
  const place = site(files);
  const flags = [...place.flags, ...moreFlags];
  const run = (...args: string[]) =>
    new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
      const options = { env: { ...process.env, ...ENV } };
      execFile(process.execPath, [program, ...args, ...flags], options, (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      );
    });
  const json = async (...args: string[]) => jsonLines((await run(...args, '--json')).stdout);
  return { ...place, flags, run, json, logFile: join(place.logs, 'probe-agent.log') };
}

/** The host web1, with a fixture /proc. Its agent is not yet started. */
export function agentSite(program: string, files: Files) {
  const root = scratch(HOST_ROOT);
  const place = installation(program, files, ['--host-root', root]);
  const start = async () => {
    const daemon = spawnDaemon({ program, flags: place.flags }, ENV);
    await daemon.record({ event: 'agent_started' });
    return daemon;
  };
  return { ...place, root, start };
}

/** A running cortex. Unlike `startCortex` of the other tests, all its state is made by `program` itself. */
export async function startCortexOf(program: string, yaml = '') {
  const place = installation(program, { 'join.token': 'a-long-join-token-for-tests-0123456789\n' });
  const joining = `join_token_file: ${join(place.kit, 'join.token')}`;
  place.write({ 'cortex.yaml': `listen: 127.0.0.1:0\n${joining}\ngroup_wait: 0s\n${yaml}\n` });
  const daemon = spawnDaemon({ program, flags: place.flags, command: 'cortex' }, ENV);
  const url = String(/http:\/\/[\d.]+:\d+/.exec((await daemon.record({ event: 'cortex_started' })).msg));
  const added = await place.run('cortex', 'token', 'add', 'tests', '--role', 'admin');
  expect(added).toMatchObject({ code: 0 });

  const authorization = `Bearer ${added.stdout.trim()}`;
  const request = (method: string, path: string, body?: unknown) =>
    fetch(`${url}${path}`, {
      method,
      headers: { authorization, ...(body !== undefined && { 'content-type': 'application/json' }) },
      body: JSON.stringify(body),
    });
  /** `path` is below /api/v1. */
  const call = async (method: string, path: string, body?: unknown) =>
    replyOf(await request(method, `/api/v1${path}`, body));
  const get = async (path: string) => (await call('GET', path)).body;
  const agentYaml = `outputs:\n  cortex: { url: "${url}", ${joining} }`;
  return { ...place, ...daemon, url, request, call, get, agentYaml };
}

export async function replyOf(response: Response) {
  const type = response.headers.get('content-type');
  const text = await response.text();
  return { status: response.status, type, body: type?.includes('json') ? JSON.parse(text) : text };
}

export const eventually = <Value>(read: () => Value) => expect.poll(read, { ...PATIENTLY, interval: 200 });
