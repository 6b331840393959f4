// What `ack`, `silence` and `notify --explain` share.
import { AgentSource } from '../alerting/agent-source.ts';
import type { Explanation } from '../alerting/explain.ts';
import { OwnProblems } from '../alerting/own-problems.ts';
import { type AlertingState, alertingState } from '../alerting/state.ts';
import { systemClock } from '../base/clock.ts';
import { EXIT, UserError } from '../base/errors.ts';
import { CORTEX_FOLDERS, findFolders } from '../base/folders.ts';
import { printable } from '../base/text/printable.ts';
import { SECOND } from '../base/text/quantity.ts';
import { pickProbe } from '../config/pick.ts';
import type { CortexControl } from '../cortex/commands.ts';
import { AGENT_ALERTS, type ProbeRef } from '../model/alert.ts';
import { remoteNamed } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { probeName } from '../model/probe-name.ts';
import { shortName } from '../model/ssh-address.ts';
import { askDaemon, type Control } from '../service/control.ts';
import { readSavedConfig } from '../service/saved-config.ts';
import { isCortexState } from '../service/state-folder.ts';
import { Store } from '../store/store.ts';
import { type CommonFlags, type Context, callerContext } from './context.ts';
import { currentConfig } from './current-config.ts';
import { printJson, printLine, printTable } from './output.ts';
import { becomeServiceUser } from './service-user.ts';

/** `[HOST] PROBE`, as it was typed. */
export interface WrittenProbe {
  host?: string;
  probe: string;
}

export function writtenProbe(words: string[]): WrittenProbe {
  const [probe, host, extra] = words.flatMap((word) => word.split('/')).reverse();
  if (!probe || extra !== undefined) throw new UserError('name one probe, as PROBE or HOST PROBE', EXIT.usage);
  return { host, probe };
}

/** The state of the cortex that a command is for: the one that it names, or this machine's if it names a host. */
export async function cortexStateFor(flags: CommonFlags, { host }: WrittenProbe): Promise<string | undefined> {
  const named = callerContext(flags).folders;
  const usual = host === undefined ? named : findFolders(flags, process.env, CORTEX_FOLDERS);
  const folders = [named, usual].find(({ state }) => isCortexState(state));
  if (folders !== undefined) await becomeServiceUser(folders);
  return folders?.state;
}

export async function askCortex<Name extends 'acknowledge' | 'explain'>(
  stateDir: string,
  name: Name,
  input: Omit<Parameters<CortexControl[Name]>[0], 'host'> & WrittenProbe,
): Promise<Awaited<ReturnType<CortexControl[Name]>>> {
  if (input.host === undefined) throw new UserError('on a cortex, name the host too: HOST PROBE', EXIT.usage);
  const answer = await askDaemon(stateDir, name as keyof Control, input);
  if (answer === undefined) throw new UserError(`no cortex is running on ${stateDir}`, EXIT.unavailable);
  return answer as Awaited<ReturnType<CortexControl[Name]>>;
}

export interface AgentProbe {
  ref: ProbeRef;
  config: Config;
  source: AgentSource;
  state: AlertingState;
}

/** Gives `use` a probe of the agent, with its alerts as the store has them. */
export async function withAgentProbe<Value>(
  context: Context,
  written: WrittenProbe,
  use: (probe: AgentProbe) => Value,
): Promise<Value> {
  const stateDir = context.folders.state;
  const loaded = await currentConfig(context);
  // Only the daemon's config names the host's groups.
  const config = { ...loaded, kit: loaded.kit ?? readSavedConfig(stateDir, undefined, () => true)?.config.kit };
  const name = written.host?.toLowerCase() ?? (context.host && remoteNamed(config, context.host)) ?? config.host;
  const host = remoteNamed(config, name) ?? ([name, shortName(name)].includes(config.host) ? config.host : undefined);
  if (host === undefined)
    throw new UserError(`this is ${config.host}, which collects from no host "${printable(name)}"`, EXIT.usage);
  const probe = probeName(written.probe) === AGENT_ALERTS ? AGENT_ALERTS : pickProbe(config, written.probe).name;
  const store = Store.read(stateDir);
  try {
    const source = new AgentSource({ stateDir, store, own: new OwnProblems(store.state), clock: systemClock });
    source.configure(config);
    if (!source.exists({ host, probe })) throw new UserError(`${probe} does not run on ${host}`, EXIT.usage);
    return use({ ref: { host, probe }, config, source, state: alertingState(store.state) });
  } finally {
    store.close();
  }
}

/** Makes a running agent act on a silence or an acknowledgement now. It would find them by itself a little later. */
export async function tellAgent(stateDir: string): Promise<void> {
  await askDaemon(stateDir, 'mutesChanged', {}, 2 * SECOND).catch(() => {});
}

export function printExplanation({ notes, channels }: Explanation, json: boolean | undefined): void {
  if (json) {
    for (const channel of channels) printJson(channel);
    return;
  }
  for (const note of notes) printLine(printable(note));
  if (channels.length === 0) printLine('There are no channels, so nobody hears of it.');
  else {
    const rows = channels.map(({ channel, hears, reason }) => [channel, hears ? 'yes' : 'no', reason]);
    printTable(['CHANNEL', 'HEARS', 'WHY'], rows);
  }
}
