import type { Command } from 'commander';
import { type HostError, type HostInfo, inspectHost } from '../../admin/deploy/client.ts';
import { AGENT_MESSAGES } from '../../admin/deploy/plan.ts';
import { type Change, describeChanges, describeContact, type HostState } from '../../admin/deploy/protocol.ts';
import { inParallel } from '../../admin/deploy/rollout.ts';
import { chooseHosts, requireFleet } from '../../admin/deploy/source.ts';
import { EXIT } from '../../base/errors.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type Cell, printList } from '../output.ts';

interface Line {
  host: string;
  agent: HostState['agent'] | 'not_installed' | 'unknown';
  kit_id?: string;
  version?: string;
  deployed?: string;
  source?: string;
  edits?: Change[];
  message?: string;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent fleet --config ./kit': 'every host of its fleet.yaml',
    'probe-agent fleet web --json': 'one group',
  })
    .argument('[host...]', 'hosts, groups or patterns of fleet.yaml; without any, all')
    .option('--json', 'print a line of JSON for each host')
    .action(show);
}

async function show(words: string[], flags: CommonFlags & { json?: boolean }): Promise<void> {
  const fleet = requireFleet(callerContext(flags).folders.kit);
  const hosts = chooseHosts(fleet, [...words, ...(flags.host === undefined ? [] : [flags.host])]);
  const lines = await inParallel(hosts, fleet.parallel, async (host) =>
    lineOf(host.name, await inspectHost(host, fleet.ssh)),
  );
  printList(lines, flags.json, ['HOST', 'AGENT', 'VERSION', 'KIT', 'DEPLOYED', 'NOTE'], row);
  if (lines.some(({ agent }) => agent === 'unknown')) process.exitCode = EXIT.unavailable;
}

function lineOf(host: string, found: HostInfo | HostError): Line {
  if ('outcome' in found) return { host, agent: 'unknown', message: found.message };
  if (found.survey === undefined) return { host, agent: 'not_installed' };
  const { agent, kitId, version, release, edits, unfinished, cortex } = found.survey;
  const notes = [
    agent === 'bad_kit' && AGENT_MESSAGES[agent],
    describeContact(cortex),
    unfinished && 'a deploy is under way, or was cut off',
    edits.length > 0 && `edited: ${describeChanges(edits, 3)}`,
  ];
  return {
    ...{ host, agent, kit_id: kitId, version, deployed: release?.time, source: release?.source },
    edits: edits.length > 0 ? edits : undefined,
    message: notes.filter(Boolean).join('; ') || undefined,
  };
}

function row({ host, agent, version = '-', kit_id = '-', deployed, source, message }: Line): Cell[] {
  const state: Cell = { text: agent.replace('_', ' '), colour: agent === 'running' ? 'green' : 'yellow' };
  return [
    host,
    state,
    version,
    kit_id,
    deployed ? localTime(Date.parse(deployed), undefined) : '-',
    message ?? source ?? '',
  ];
}
