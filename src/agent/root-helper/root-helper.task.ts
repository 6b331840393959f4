// The boundary to root. systemd starts this for each connection to the agent's two sockets, with the connection as
// stdin and the unit's name as the argument. It makes one attempt of one probe of root's own kit, and exits.
import { fsyncSync, writeFileSync } from 'node:fs';
import { type Server, Socket } from 'node:net';
import { join } from 'node:path';
import { waitAtMost } from '../../base/deadline.ts';
import { errorCode } from '../../base/errors.ts';
import { SERVICE_FOLDERS, SERVICE_USER } from '../../base/folders.ts';
import { printable } from '../../base/text/printable.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import type { Config, Probe } from '../../model/config.ts';
import { isDiscoverable } from '../../model/discovered.ts';
import { HELPER_FOLDER, spoolFile } from '../../model/run-units.ts';
import { execute, failureOf } from '../../probes/jobs/execute.ts';
import { type HelperMessage, REQUEST, readLines } from '../../probes/jobs/helper-protocol.ts';
import { accountOf } from '../../probes/jobs/plan.ts';
import { scopeOf } from '../../probes/jobs/rights.ts';
import { userStateFolder } from '../../probes/jobs/run-folders.ts';
import { type RunEnd, wantsUnit } from '../../probes/jobs/supervised.ts';
import { Refusal } from '../../probes/jobs/trust.ts';
import { LiveOutput } from '../../store/output/live-output.ts';
import { type Account, findAccount } from '../../system/host/accounts.ts';
import { createSpoolFile, listenForAgent } from './agent-files.ts';
import { loadRootsKit } from './roots-kit.ts';

const MAX_REQUEST_LENGTH = 512;
const { kit } = SERVICE_FOLDERS;
const [, , ownUnit = ''] = process.argv;
const inSandbox = ownUnit.startsWith('probe-agent-sandbox@');

const caller = new Socket({ fd: 0, readable: true, writable: true }).on('error', () => {});
const callerLines = readLines(caller, MAX_REQUEST_LENGTH);
/** The caller, and the agents that have adopted the job since. */
const listeners = new Set([caller]);
const stop = new AbortController();
let stopReason = 'it was stopped';
let server: Server | undefined;

process.on('SIGTERM', () => {
  stopReason = 'its unit was stopped, as at a shutdown';
  stop.abort();
});

function send(message: HelperMessage, to: Iterable<Socket> = listeners): void {
  for (const socket of to) if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

async function nextLine(): Promise<string> {
  return (await waitAtMost(MINUTE, callerLines.next(), stop.signal).catch(() => undefined))?.value ?? '';
}

/** Resolves when the connection ends. */
async function obeyStop(lines: AsyncIterable<string>): Promise<void> {
  for await (const line of lines) if (line === 'stop') stop.abort();
}

function pickProbe({ probes }: Config, name: string): Probe {
  const probe = probes.find((each) => each.name === name);
  if (probe === undefined) throw new Refusal(`${kit} defines no ${printable(name)} for this host`);
  if (!probe.enabled) throw new Refusal(`${name} is switched off in ${kit}`);
  if (!wantsUnit(probe)) throw new Refusal(`in ${kit}, ${name} is no job and has neither "user" nor "limits"`);
  if (inSandbox !== (probe.user === undefined))
    throw new Refusal(`in ${kit}, ${name} has ${inSandbox ? 'a' : 'no'} "user"`);
  return probe;
}

/** Undefined if the caller went away before the start. */
async function serve(): Promise<RunEnd | undefined> {
  const [, name, runId, number] = REQUEST.exec(await nextLine()) ?? [];
  if (name === undefined || runId === undefined)
    throw new Refusal('a request is a name, a run id and an attempt number');
  const attempt = Number(number);
  const agent = findAccount(SERVICE_USER);
  if (agent === undefined) throw new Refusal(`this host has no user ${SERVICE_USER}`);
  const { config, isLastGood } = await loadRootsKit(kit, name, agent);
  const probe = pickProbe(config, name);
  const account = accountOf(probe) ?? agent;

  const ready: HelperMessage = {
    kind: 'ready',
    host: config.host,
    runId,
    attempt,
    ...(isLastGood && { lastGood: probe }),
    ...(config.discovered && isDiscoverable(name) && !('run' in probe.source) && { source: probe.source }),
  };
  // Before the start, so that an agent that dies just after it still finds the job.
  if (probe.timing.job) {
    server = await listenForAgent(name, agent, (socket) => {
      listeners.add(socket.on('error', () => {}));
      send(ready, [socket]);
      void obeyStop(readLines(socket, MAX_REQUEST_LENGTH)).then(() => listeners.delete(socket));
    });
  }
  send(ready, [caller]);
  const verb = await nextLine();
  if (verb !== 'start' && verb !== 'try') return undefined;
  const keeps = verb === 'start';
  const outlivesAgent = keeps && probe.timing.job === true;
  void obeyStop(callerLines).then(() => outlivesAgent || stop.abort());
  const resultFile = outlivesAgent ? createResultFile(runId, attempt, agent) : undefined;

  const { timeoutMs, killAfterMs, source } = probe;
  const outputLimit = keeps && 'run' in source ? source.keepOutputBytes : undefined;
  // If this helper is killed, systemd ends the run. At a shutdown it stops the helper first, which records why.
  // A run that someone stopped behind the helper's back could exit 0, and pass for a success.
  const properties = [
    `BindsTo=${ownUnit}`,
    `Before=${ownUnit}`,
    'RefuseManualStop=yes',
    `TimeoutStopSec=${Math.ceil(killAfterMs) + 1}ms`,
  ];
  const end = await execute(
    probe,
    {
      ...{ probe: name, host: config.host, runId, attempt, time: Date.now(), kit, timeoutMs, killAfterMs },
      signal: stop.signal,
      onLog: (level, message) => send({ kind: 'log', level, message }),
      trace: keeps ? undefined : (section, text) => send({ kind: 'trace', section, text }),
    },
    {
      account,
      scope: scopeOf(probe, runId, attempt, inSandbox ? [...properties, 'DevicePolicy=closed'] : properties),
      stateFolder: keeps ? stateFolderOf(name, account) : undefined,
      output:
        outputLimit === undefined
          ? undefined
          : new LiveOutput(() => createSpoolFile(spoolFile(runId, attempt, 'output'), agent), outputLimit),
    },
  );
  if (end.kind === 'interrupted' && stop.signal.aborted) end.reason = stopReason;
  if (resultFile !== undefined) writeResult(resultFile, end);
  return end;
}

/** In the sandbox this is only a name that root passes on. The agent has made the folder. */
function stateFolderOf(name: string, account: Account): string {
  return inSandbox
    ? join(SERVICE_FOLDERS.state, 'probes', encodeURIComponent(name))
    : userStateFolder(HELPER_FOLDER, name, account);
}

/** A full disk does not stop a job, which may be the one that cleans it. The result then goes only to the listeners. */
function createResultFile(runId: string, attempt: number, agent: Account): number | undefined {
  try {
    return createSpoolFile(spoolFile(runId, attempt, 'result'), agent);
  } catch (error) {
    if (errorCode(error) === 'EEXIST') throw new Refusal(`the run ${runId} has been started before`);
    return undefined;
  }
}

function writeResult(fd: number, end: RunEnd): void {
  try {
    writeFileSync(fd, JSON.stringify({ kind: 'end', format: 1, end } satisfies HelperMessage));
    fsyncSync(fd);
  } catch (error) {
    process.stderr.write(`The result could not be stored (${errorCode(error)})\n`);
  }
}

const end = await serve().catch((error: unknown): RunEnd => {
  process.stderr.write(`${printable(String(error instanceof Error ? error.message : error))}\n`);
  return { kind: 'ended', attempt: failureOf(error), durationMs: 0 };
});
server?.close();
if (end !== undefined) send({ kind: 'end', format: 1, end });
const flushed = [...listeners].map(
  (socket) => new Promise<void>((done) => (socket.writable ? socket.end(done) : done())),
);
await waitAtMost(MINUTE, Promise.all(flushed));
process.exit(0);
