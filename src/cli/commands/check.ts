import type { Command } from 'commander';
import { shortName } from '../../config/host-name.ts';
import { type HostKit, Kit } from '../../config/kit.ts';
import { requestedHost } from '../../config/load.ts';
import { unmetNeeds } from '../../config/needs.ts';
import { type Fault, faultLines } from '../../config/tree.ts';
import { readSettings } from '../../cortex/settings.ts';
import { lintScripts } from '../../scripts/lint.ts';
import { printable } from '../../text/printable.ts';
import { counted } from '../../text/quantity.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { badKit } from '../kit.ts';
import { printLine } from '../output.ts';

interface Flags extends CommonFlags {
  allHosts?: boolean;
}

/** A name that no file or pattern is written for. */
const UNKNOWN_HOST = '';

export function define(command: Command): void {
  command.option('--all-hosts', 'also check every host file, every group, and a host that has neither').action(check);
  withExamples(command, {
    'probe-agent check': "this host's layers and scripts",
    'probe-agent check --config ./kit --all-hosts': 'a whole kit, before it is rolled out',
  });
}

/** What was found for all hosts. What several of them share is told once. */
class Findings {
  readonly errors = new Map<string, Fault>();
  readonly warnings = new Map<string, Fault>();
  readonly ignored = new Set<string>();
  readonly scripts = new Set<string>();

  add(loaded: ReturnType<Kit['resolve']>, suffix = ''): void {
    note(this.errors, loaded.ok ? loaded.problems : loaded.errors, suffix);
    if (!loaded.ok) return;
    note(this.warnings, loaded.warnings, suffix);
    for (const { path, reason } of loaded.ignored) this.ignored.add(`${path}: ignored: ${reason}`);
    for (const { source, enabled } of loaded.config.probes) {
      if (enabled && source.kind === 'script' && source.run[0] !== undefined) this.scripts.add(source.run[0]);
    }
  }
}

function note(known: Map<string, Fault>, faults: Fault[], suffix: string): void {
  for (const { place, message } of faults) {
    const key = JSON.stringify([place, message]);
    if (!known.has(key)) known.set(key, { place, message: message + (place.file.startsWith('hosts/') ? '' : suffix) });
  }
}

async function check(flags: Flags): Promise<void> {
  const context = callerContext(flags);
  const kit = new Kit(context.folders.kit);
  const host = requestedHost(context);
  const own = kit.resolve(host, true);
  const findings = new Findings();
  findings.add(own);
  const fleet = kit.fleet();
  if (!fleet.ok) note(findings.errors, fleet.faults, '');
  const { named, madeUp } = flags.allHosts ? kit.files.hosts() : { named: [], madeUp: [] };
  if (flags.allHosts) findings.add(kit.resolve(UNKNOWN_HOST, false), ' (for a host with no file)');
  for (const name of [...named, ...madeUp]) findings.add(kit.resolve(name, false), ` (for ${name})`);

  const lints = await lintScripts([...findings.scripts]);
  const linted = (wanted: 'error' | 'warning'): string[] =>
    lints
      .filter(({ severity }) => severity === wanted)
      .map(({ path, message }) => (message.startsWith(path) ? message : `${path}: ${message}`));
  const warnings = [
    ...faultLines([...findings.warnings.values()]),
    ...linted('warning'),
    ...(own.ok ? unmetNeeds(own.config, context.folders.kit) : []),
  ];
  for (const line of [...findings.ignored, ...warnings.map((each) => `warning: ${each}`)]) printLine(printable(line));
  const cortex = readSettings(context.folders.kit);
  const errors = [
    ...faultLines([...findings.errors.values()]),
    ...linted('error'),
    ...(cortex.ok ? [] : cortex.errors),
  ];
  if (!own.ok || errors.length > 0) throw badKit(errors);
  const others = flags.allHosts ? `, and for ${counted(named.length, 'host file')}` : '';
  printLine(printable(`${context.folders.kit} is valid for ${shortName(host)}${others}: ${summary(own)}`));
}

function summary({ config, files }: HostKit): string {
  const on = config.probes.filter(({ enabled }) => enabled).length;
  return `${counted(on, 'probe')} on here${files.length === 0 ? '' : `, from ${files.join(', ')}`}`;
}
