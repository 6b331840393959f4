import { errorCode, errorMessage } from '../../../base/errors.ts';
import { printable, shorten } from '../../../base/text/printable.ts';
import { counted } from '../../../base/text/quantity.ts';
import { anyOf, wildcard } from '../../../base/text/wildcard.ts';
import { type Attempt, failed } from '../../../model/attempt.ts';
import type { Finding, Labels, Sample } from '../../../model/result.ts';
import { type Builtin, defineBuiltin, type Limits } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { down, noAnswer } from '../target.ts';
import { ifStopped, unitOption } from './own-unit.ts';
import { RestartWatch } from './restarts.ts';
import { NEEDS_USER } from './server.ts';

const labels = ['container'];
const samples = {
  containers: { help: 'Containers that are running.' },
  running: {
    labels,
    help: '1 for a running container, else 0. Of the stopped ones, only those that should run are listed.',
  },
  healthy: { labels, help: "1 while the container's own health check passes. 0 is `crit`." },
  restarts: { labels, help: 'How often the engine has restarted it. 3 more within 10 minutes are `warn`.' },
};

export const ENGINE_SOCKETS = ['/run/docker.sock', '/run/podman/podman.sock'];
const MAX_BYTES = 16 * 1024 * 1024;
/** Success, and the ends by SIGKILL and SIGTERM that `docker stop` brings about. */
const STOPPED_ON_PURPOSE = [0, 137, 143];

/** The fields in use of the Docker Engine API's `GET /containers/ID/json`. */
interface Container {
  Name: string;
  RestartCount?: number;
  State: { Status: string; ExitCode?: number; OOMKilled?: boolean; Health?: { Status?: string } | null };
  HostConfig?: { RestartPolicy?: { Name?: string } };
}

class BadReply extends Error {}

export const containers: Builtin = defineBuiltin({
  name: 'CONTAINERS',
  summary: 'The state, health and restarts of Docker or Podman containers.',
  samples,
  options: ({ z, list, text, path }) =>
    z.strictObject({
      socket: path
        .optional()
        .describe(`The engine's socket. The default is ${ENGINE_SOCKETS.map((one) => `\`${one}\``).join(', then ')}.`),
      containers: list(text)
        .optional()
        .describe('Containers that must be running, by name or pattern. Others are then left out.'),
      ignore: list(text).optional().describe('Containers to leave out, by name or pattern.'),
      unit: unitOption(text),
    }),
  create: (setup) => {
    const { socket, containers: named, ignore } = setup.options;
    const [isNamed, isIgnored] = [anyOf(named ?? ['*']), anyOf(ignore ?? [])];
    const restarts = new RestartWatch(setup, 'container');
    const sockets = socket === undefined ? ENGINE_SOCKETS.map((path) => setup.host.path(path)) : [socket];
    return async (limits) => {
      const stopped = await ifStopped(setup.options.unit, limits);
      if (stopped) return stopped;
      for (const path of sockets) {
        try {
          const all = await inspectAll(path, (name) => isNamed(name) && !isIgnored(name), limits);
          const counts = new Map(all.map((one) => [nameOf(one.Name), one.RestartCount ?? 0]));
          return describe(all, named, restarts.findings(counts, Date.now()));
        } catch (error) {
          const code = errorCode(error);
          if (limits.signal.aborted) return down(`${path}: ${noAnswer(limits)}`);
          if (code === 'ENOENT') continue;
          if (code === 'ECONNREFUSED') return down(`${path}: connection refused`);
          if (error instanceof BadReply || code === 'ECONNRESET') return down(`${path}: ${errorMessage(error)}`);
          if (code !== 'EACCES') throw error;
          const reason = `no container was checked, since ${path} may not be opened; ${NEEDS_USER}`;
          return failed({ kind: 'missing_dependency', message: reason });
        }
      }
      return down(`no container engine listens at ${sockets.join(' or ')}`);
    };
  },
});

async function inspectAll(socket: string, isWanted: (name: string) => boolean, limits: Limits): Promise<Container[]> {
  const listed = await getJson(socket, '/containers/json?all=true', limits);
  if (!Array.isArray(listed)) throw new BadReply('the reply is not a list of containers');
  const all: Container[] = [];
  for (const { Id, Names } of listed as { Id: string; Names?: string[] }[]) {
    if (!Names?.map(nameOf).some(isWanted)) continue;
    const container = await getJson(socket, `/containers/${encodeURIComponent(Id)}/json`, limits);
    if (container !== undefined) all.push(container as Container);
  }
  return all;
}

/** Undefined for status 404, as when a container was removed after it was listed. */
async function getJson(socketPath: string, path: string, { signal }: Limits): Promise<unknown> {
  const { get } = await import('node:http');
  const reply = await new Promise<import('node:http').IncomingMessage>((resolve, reject) => {
    get({ socketPath, path, signal, agent: false }, resolve).on('error', reject);
  });
  let text = '';
  for await (const part of reply.setEncoding('utf8')) {
    text += part;
    if (text.length > MAX_BYTES) throw new BadReply('the reply is larger than 16 MiB');
  }
  if (reply.statusCode === 404) return undefined;
  if (reply.statusCode !== 200)
    throw new BadReply(`status ${reply.statusCode}: ${printable(shorten(text.trim(), 200))}`);
  try {
    return JSON.parse(text);
  } catch {
    throw new BadReply('the reply is not JSON');
  }
}

function nameOf(name: string): string {
  return name.replace(/^\//, '');
}

function describe(all: Container[], named: string[] | undefined, findings: Finding[]): Attempt {
  const count = all.filter(({ State }) => State.Status === 'running').length;
  const found: Sample[] = samplesOf(samples, { containers: count });
  const unmeasured: Labels[] = [];
  const report = (name: string, container: string, problem: string): void => {
    findings.push({ name, labels: { container }, status: 'crit', message: `${container} ${problem}` });
  };
  for (const one of all) {
    const { Status, ExitCode, OOMKilled, Health } = one.State;
    const container = nameOf(one.Name);
    const isRunning = Status === 'running';
    if (!isRunning && named === undefined && !shouldRun(one)) continue;
    const health = isRunning ? Health?.Status : undefined;
    const healthy = health === 'healthy' ? 1 : health === 'unhealthy' ? 0 : undefined;
    samplesOf(samples, { running: Number(isRunning), healthy, restarts: one.RestartCount }, { container }, found);
    if (health === 'starting') unmeasured.push({ container });
    if (healthy === 0) report('healthy', container, 'is unhealthy');
    const cause = OOMKilled ? ', out of memory' : ExitCode ? `, exit code ${ExitCode}` : '';
    if (!isRunning) report('running', container, `is not running (${Status}${cause})`);
  }
  for (const pattern of named ?? []) {
    if (!all.some(({ Name }) => wildcard(pattern)(nameOf(Name)))) report('running', pattern, 'does not exist');
  }
  return {
    kind: 'read',
    reading: { samples: found, findings, unmeasured, message: `${counted(count, 'container')} running` },
  };
}

/** A container with a restart policy is a service. One without is often a command that ran once, long ago. */
function shouldRun({ State, HostConfig }: Container): boolean {
  const isService = !['', 'no'].includes(HostConfig?.RestartPolicy?.Name ?? '');
  const hasCrashed = State.OOMKilled === true || !STOPPED_ON_PURPOSE.includes(State.ExitCode ?? 0);
  return State.Status === 'restarting' || (isService && hasCrashed);
}
