import { untilAborted } from '../../../base/deadline.ts';
import { errorCode } from '../../../base/errors.ts';
import { counted, formatSize } from '../../../base/text/quantity.ts';
import type { Attempt } from '../../../model/attempt.ts';
import type { Finding, Sample } from '../../../model/result.ts';
import { splitAt } from '../../formats/lines.ts';
import { type Builtin, defineBuiltin, type Limits, type Setup } from '../builtin.ts';
import { percent, samplesOf } from '../reading.ts';
import { down, seconds } from '../target.ts';
import { askServer, passwordOf, type ServerOptions, serverOptions } from './server.ts';
import { loginRefused, nearlyFull, numberOf, serverSaid } from './server-replies.ts';

const samples = {
  response_seconds: {
    unit: 's',
    help: 'The time to connect and get an answer. The rest need a login, if the server has one.',
  },
  connections: { help: "Clients, with the probe's own." },
  connections_percent: { unit: '%', help: 'Their share of `maxclients`. `warn` from 90.' },
  memory_bytes: { unit: 'B', help: 'Memory in use.' },
  memory_percent: { unit: '%', help: 'Its share of `maxmemory`, if that is set. `warn` from 90 under `noeviction`.' },
  keys: { help: 'Keys in all databases.' },
  evicted_keys: { help: 'Keys that were dropped for lack of memory, since the server started.' },
  saving: { help: '0 if the last snapshot or write to the append-only file failed, which is `crit`. Else 1.' },
  replicating: { help: 'On a replica, 1 while its link to the master is up. 0 is `crit`.' },
  replicas: { help: 'Replicas that are connected.' },
  uptime_seconds: { unit: 's', help: 'Time since the server started.' },
};

/** The errors of a working server that does not let this client in, or has had INFO renamed. */
const REFUSED = /^(NOAUTH|WRONGPASS|NOPERM|DENIED|ERR (AUTH|invalid password|Client sent AUTH|unknown command))/;

export const redis: Builtin = defineBuiltin<ServerOptions>({
  name: 'REDIS',
  summary: 'Whether a Redis server answers, and its clients, memory, persistence and replication.',
  samples,
  options: (kinds) => serverOptions(kinds, 6379, {}),
  create: (setup) => (limits) => askServer(setup.options, limits, (target) => ask(target, setup, limits)),
});

async function ask(target: string, setup: Setup<ServerOptions>, { signal }: Limits): Promise<Attempt> {
  // Once it is bundled, a CommonJS package has only a default export.
  const { createClient, ErrorReply } = (await import('@redis/client')).default;
  const { options } = setup;
  const password = passwordOf(options);
  const address = options.socket ? { path: options.socket } : { host: options.host ?? 'localhost', port: options.port };
  // RESP 2 needs no greeting, which an old server or one with a password would refuse.
  const client = createClient({
    RESP: 2,
    disableClientInfo: true,
    socket: { ...address, tls: false, reconnectStrategy: false, connectTimeout: 0, signal },
  });
  // The library reports a reply that it cannot parse only as an event.
  const broken = new Promise<never>((_, reject) => client.on('error', reject));
  const began = performance.now();
  const timing = (): Sample[] => samplesOf(samples, { response_seconds: seconds(performance.now() - began) });
  const talk = async (): Promise<string> => {
    await client.connect();
    if (options.user !== undefined) await client.sendCommand(['AUTH', options.user, password ?? '']);
    else if (password !== undefined) await client.sendCommand(['AUTH', password]);
    return String(await client.sendCommand(['INFO']));
  };
  try {
    return describe(await untilAborted(Promise.race([talk(), broken]), signal), timing(), target, setup);
  } catch (error) {
    if (signal.aborted || errorCode(error) !== undefined) throw error;
    if (!(error instanceof ErrorReply)) return down(`${target}: the connection ended without an answer from Redis`);
    const [server, said] = [`Redis at ${target}`, serverSaid(error.message, password)];
    if (!REFUSED.test(error.message)) return down(`${server}: ${said}`);
    return loginRefused(setup, server, { said, gives: 'memory, persistence and replication', samples: timing() });
  } finally {
    if (client.isOpen) client.destroy();
  }
}

function describe(text: string, found: Sample[], target: string, setup: Setup<ServerOptions>): Attempt {
  const info: Record<string, string | undefined> = Object.fromEntries(
    text.split('\r\n').map((line) => splitAt(line, ':')),
  );
  if (info.redis_version === undefined) return down(`${target}: the answer is not from Redis`);
  const server = `Redis ${serverSaid(info.redis_version, undefined)} at ${target}`;
  if (info.loading === '1') return down(`${server} is still loading its data`, found);
  const [clients, memory] = [Number(info.connected_clients), Number(info.used_memory)];
  const keys = [...text.matchAll(/^db\d+:keys=(\d+)/gm)].reduce((sum, [, count]) => sum + Number(count), 0);
  const isSaving = info.rdb_last_bgsave_status !== 'err' && info.aof_last_write_status !== 'err';
  const figures = {
    connections: clients,
    connections_percent: percent(clients, Number(info.maxclients)),
    memory_bytes: memory,
    memory_percent: percent(memory, Number(info.maxmemory)),
    keys,
    evicted_keys: numberOf(info.evicted_keys),
    saving: Number(isSaving),
    replicating: info.role === 'slave' ? Number(info.master_link_status === 'up') : undefined,
    replicas: numberOf(info.connected_slaves),
    uptime_seconds: numberOf(info.uptime_in_seconds),
  };
  samplesOf(samples, figures, undefined, found);
  const findings: Finding[] = nearlyFull(setup, found, 'connections_percent', 'the connections are');
  // A cache that evicts keys is meant to be full.
  if (info.maxmemory_policy === 'noeviction')
    findings.push(...nearlyFull(setup, found, 'memory_percent', 'maxmemory is'));
  if (!isSaving) findings.push({ name: 'saving', status: 'crit', message: 'the last write to disk failed' });
  if (figures.replicating === 0)
    findings.push({ name: 'replicating', status: 'crit', message: 'the link to the master is down' });
  const size = Number.isFinite(memory) ? `, ${formatSize(memory)}` : '';
  const message = `${server}: ${counted(clients, 'client')}, ${counted(keys, 'key')}${size}`;
  return { kind: 'read', reading: { samples: found, findings, message } };
}
