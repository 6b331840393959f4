import type { Command } from 'commander';
import { stringify } from 'yaml';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { suggestion } from '../../base/text/suggestion.ts';
import { discover } from '../../config/discover.ts';
import { entryOf } from '../../config/discovered-layer.ts';
import { loadKit } from '../../config/load.ts';
import type { Discovered } from '../../model/discovered.ts';
import { probeName } from '../../model/probe-name.ts';
import { whyNoDiscovery } from '../../probes/discovery/overview.ts';
import { askDaemon } from '../../service/control.ts';
import { forgetSaved, savedDiscovered } from '../../service/saved-config.ts';
import { Host } from '../../system/host/host.ts';
import { bestEffortContext, type CommonFlags, serviceContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { printJson, printLine, printNote } from '../output.ts';

interface Flags extends CommonFlags {
  json?: boolean;
  forget?: string;
}

/** What more a probe of this type gives with further settings. */
const HINTS: Record<string, string> = {
  POSTGRESQL: '"user: postgres", or a login under "with", adds connections, locks and replication',
  MYSQL: '"user: root" with the socket, or a login under "with", adds connections and replication',
  REDIS: 'if it asks for a password, "password" under "with" adds memory, clients and replication',
  PROMETHEUS: '"metrics" under "with" names the series to keep',
};

export function define(command: Command): void {
  withExamples(command, {
    'sudo probe-agent discover': 'what is found on this host, as YAML',
    'sudo probe-agent discover --forget REDIS': 'drop the probe of a service that has stopped for good',
  })
    .option('--json', 'print each probe as a line of JSON')
    .option('--forget <name>', 'drop a discovered probe; it comes back if its service runs')
    .action((flags: Flags) => (flags.forget === undefined ? show(flags) : forget(flags.forget, flags)));
}

async function show(flags: Flags): Promise<void> {
  const { folders, host: hostName, hostRoot } = await bestEffortContext(flags);
  if (hostName !== undefined) throw new UserError('discover looks only at this host; leave out --host', EXIT.usage);
  const host = new Host(hostRoot);
  const obstacle = whyNoDiscovery(host);
  if (obstacle !== undefined) throw new UserError(`Nothing can be discovered: ${obstacle}`, EXIT.unavailable);

  const earlier = savedDiscovered(folders.state, undefined) ?? [];
  const loaded = loadKit({ kit: folders.kit, hostRoot, discovered: earlier });
  const isOff = (name: string): boolean => loaded.ok && loaded.switchedOff.includes(name);
  const { probes, pending, overview } = await discover(host, earlier, isOff);
  const isStopped = ({ unit }: Discovered): boolean =>
    overview.units.some(({ name, startedMs }) => name === unit && startedMs === undefined);

  if (!loaded.ok) printNote('The kit has an error, so the agent takes up no change; run "probe-agent check".');
  else if (loaded.config.discovered === undefined) printNote('The agent runs none of these without "discover: true".');
  if (!flags.json) printLine('probes:');
  for (const probe of probes) {
    const { name, found, unit } = probe;
    const hint = probe.needsUser ? 'it needs "user: root", and is off until the kit names it' : HINTS[probe.type];
    if (flags.json) {
      printJson({ probe: name, ...entryOf(probe), found, unit, stopped: isStopped(probe) || undefined, hint });
      continue;
    }
    const how = `Found: ${found}${isStopped(probe) ? '; it is not running now' : ''}`;
    const notes = [how, ...(isOff(name) ? ['The kit switches it off'] : hint ? [`Note: ${hint}`] : [])];
    for (const note of notes) printLine(printable(`  # ${note}.`));
    const entry = stringify(entryOf(probe), { collectionStyle: 'flow', lineWidth: 0 }).trimEnd();
    printLine(printable(`  ${name}: ${entry}`));
  }
  for (const { name, reason } of pending) {
    if (!probes.some((probe) => probe.name === name)) printNote(`${name} is not added: ${reason}`);
  }
}

async function forget(written: string, flags: Flags): Promise<void> {
  const { folders, host } = await serviceContext(flags);
  const name = probeName(written) ?? written;
  const known = (savedDiscovered(folders.state, host) ?? []).map((probe) => probe.name);
  if (!known.includes(name)) {
    const advice = suggestion(name, known) ?? '; "probe-agent discover" shows them';
    throw new UserError(`${name} is not a discovered probe${advice}`, EXIT.usage);
  }
  const answer = await askDaemon(folders.state, 'forget', { probe: name });
  if (answer === undefined) forgetSaved(folders.state, host, name);
  if (answer?.isFoundAgain) {
    throw new UserError(`${name} was found again at once. To switch it off, write "${name}: false" under "probes:"`);
  }
  if (flags.json) printJson({ probe: name, forgotten: true });
  else printLine(`Forgot ${name}.`);
}
