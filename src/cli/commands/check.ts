import type { Command } from 'commander';
import { missingRights } from '../../admin/rights/missing-rights.ts';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { type HostKit, Kit } from '../../config/kit.ts';
import { KitProblems } from '../../config/kit-problems.ts';
import { requestedHost } from '../../config/load.ts';
import { unmetNeeds } from '../../config/needs.ts';
import { isCortexKit, readSettings, requireSettings } from '../../cortex/settings.ts';
import { shortName } from '../../model/ssh-address.ts';
import { checkRights } from '../../probes/jobs/check-rights.ts';
import { savedDiscovered } from '../../service/saved-config.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { badKit } from '../kit.ts';
import { printLine } from '../output.ts';

interface Flags extends CommonFlags {
  allHosts?: boolean;
}

export function define(command: Command): void {
  command.option('--all-hosts', 'also check every host file, every group, and a host that has neither').action(check);
  withExamples(command, {
    'probe-agent check': "this host's layers and scripts",
    'probe-agent check --config ./kit --all-hosts': 'a whole kit, before it is rolled out',
  });
}

async function check(flags: Flags): Promise<void> {
  const context = callerContext(flags);
  const kit = new Kit(context.folders.kit);
  const host = requestedHost(context);
  const own = kit.resolve(host, true, [], savedDiscovered(context.folders.state, context.host));
  const kitProblems = new KitProblems();
  kitProblems.add(own);
  const fleet = kit.fleet();
  if (!fleet.ok) kitProblems.add({ ok: false, errors: fleet.errors });
  if (flags.allHosts) kitProblems.addAllHosts(kit);

  const { errors, warnings } = await kitProblems.lines();
  if (!flags.allHosts && isCortexKit(context.folders.kit, errors)) {
    requireSettings(context.folders.kit);
    return printLine(printable(`${context.folders.kit} is valid for a cortex, and has nothing for an agent`));
  }
  if (own.ok) {
    const rights = checkRights(own.config, context.folders.kit);
    // A kit that is checked for other hosts need not work on this one.
    (flags.allHosts || flags.host ? warnings : errors).push(...rights.errors);
    warnings.push(...new Set([...unmetNeeds(own.config, context.folders.kit), ...rights.warnings]));
    const lacking = flags.host ? undefined : missingRights(own.config, context.folders.kit);
    warnings.push(...(lacking ?? []).map(({ message, advice }) => `${message}; ${advice}`));
  }
  for (const line of [...kitProblems.ignored, ...warnings.map((each) => `warning: ${each}`)])
    printLine(printable(line));
  const cortex = readSettings(context.folders.kit);
  if (!cortex.ok) errors.push(...cortex.errors);
  if (!own.ok || errors.length > 0) throw badKit(errors);
  const others = flags.allHosts ? `, and for ${counted(kit.files.hosts().named.length, 'host file')}` : '';
  printLine(printable(`${context.folders.kit} is valid for ${shortName(host)}${others}: ${summary(own)}`));
}

function summary({ config, files }: HostKit): string {
  const on = config.probes.filter(({ enabled }) => enabled).length;
  return `${counted(on, 'probe')} on here${files.length === 0 ? '' : `, from ${files.join(', ')}`}`;
}
