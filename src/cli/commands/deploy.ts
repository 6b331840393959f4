import { type Command, InvalidArgumentError, Option } from 'commander';
import { type DeployOptions, deploy, rollBack } from '../../admin/deploy/deploy.ts';
import { checkOut } from '../../admin/deploy/git.ts';
import { readTokenToDeliver } from '../../admin/deploy/join-token.ts';
import type { HostReport } from '../../admin/deploy/plan.ts';
import { HEALTH_LEVELS, type HealthLevel } from '../../admin/deploy/protocol.ts';
import { exitStatus } from '../../admin/deploy/rollout.ts';
import { chooseHosts, requireFleet } from '../../admin/deploy/source.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { removeFolder } from '../../system/process/remove-folder.ts';
import { makeTemporaryFolder } from '../../system/process/temporary-folder.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { printJson, printLine, printNote } from '../output.ts';

interface Flags extends CommonFlags {
  git?: string;
  ref?: string;
  path?: string;
  program?: string[];
  health: HealthLevel;
  joinTokenFile?: string;
  parallel?: number;
  dryRun?: boolean;
  force?: boolean;
  rollback?: boolean;
  json?: boolean;
  receive?: boolean;
}

const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 };
const SIGNS = { added: '+', changed: '~', removed: '-' };

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent deploy --config ./kit --dry-run': 'what would change on each host of its fleet.yaml',
    'probe-agent deploy --config ./kit --health strict web': 'roll it out to one group',
    'probe-agent deploy --config ./kit --join-token-file ~/join.token web3': 'add a host, and join it to the cortex',
    'probe-agent deploy --git git@git.example:ops/kit.git --ref v12': 'roll out a tag',
    'probe-agent deploy --config ./kit --rollback': 'undo the last deploy',
  })
    .argument('[host...]', 'hosts, groups or patterns of fleet.yaml; without any, all')
    .addOption(new Option('--git <repository>', 'take the kit from this Git folder or URL').conflicts('config'))
    .option('--ref <ref>', 'the branch, tag or commit (default: HEAD)')
    .option('--path <folder>', "the kit's folder within the repository")
    .option('--program <file>', 'a portable build to install; once for each processor', collect)
    .addOption(new Option('--health <level>', 'what must work on the new kit').choices(HEALTH_LEVELS).default('probes'))
    .addOption(
      new Option('--join-token-file <file>', "deliver the cortex's join token; - is stdin").conflicts('rollback'),
    )
    .option('--parallel <count>', 'hosts at once (default: ssh.parallel of fleet.yaml)', parseParallel)
    .option('--dry-run', 'show what would change, and change nothing')
    .option('--force', 'also replace a kit that was edited on the host')
    .addOption(new Option('--rollback', 'return to the release before the last deploy').conflicts('program'))
    .option('--json', 'print a line of JSON for each host')
    .addOption(new Option('--receive', 'act as the receiving side of a deploy').hideHelp())
    .action(act);
}

async function act(words: string[], flags: Flags): Promise<void> {
  if (flags.receive) return (await import('../../admin/deploy/host/receive.ts')).receive();
  const { git, ref = 'HEAD', path = '.', json = false, dryRun = false, force = false } = flags;
  if (git === undefined && (flags.ref ?? flags.path) !== undefined) {
    throw new UserError('--ref and --path need --git, with the folder or URL of the repository', EXIT.usage);
  }
  if ([git, ref].some((word) => word === '' || word?.startsWith('-'))) {
    const message = '--git and --ref take a name that does not start with "-"; write ./ before a folder';
    throw new UserError(message, EXIT.usage);
  }
  const joinToken = flags.joinTokenFile === undefined ? undefined : await readTokenToDeliver(flags.joinTokenFile);
  // An exit ends the connections and removes the scratch folder. Hosts finish a request that they have.
  for (const [signal, number] of Object.entries(SIGNALS)) process.on(signal, () => process.exit(128 + number));

  // The umask decides the permissions of the files that Git checks out, and the kit check looks at them.
  process.umask(0o022);
  const scratch = makeTemporaryFolder(undefined);
  try {
    const { kit } = callerContext(flags).folders;
    const source =
      git === undefined ? { folder: kit, origin: kit } : await checkOut({ repository: git, ref, path }, scratch);
    const fleet = requireFleet(source.folder, source.origin);
    const hosts = chooseHosts(fleet, [...words, ...(flags.host === undefined ? [] : [flags.host])]);
    const width = Math.max(...hosts.map(({ name }) => name.length));
    const options: DeployOptions = {
      ...{ fleet, hosts, force, dryRun, log: printNote, parallel: flags.parallel ?? fleet.parallel },
      onStep: (host, step) => printNote(`${host.padEnd(width)}  ${step} ...`),
      onReport: json ? printJson : (report) => showReport(report, width),
    };
    const delivery = { ...source, tarballs: flags.program ?? [], health: flags.health, joinToken, scratch };
    const reports = await (flags.rollback ? rollBack(options) : deploy(options, delivery));
    (json ? printNote : printLine)(summary(reports));
    process.exitCode = exitStatus(reports);
  } finally {
    await removeFolder(scratch);
  }
}

function showReport({ host, outcome, message, canary, changes = [] }: HostReport, width: number): void {
  const words = `${outcome.replace('_', ' ')}${canary ? ' (canary)' : ''}${message && `: ${message}`}`;
  printLine(printable(`${host.padEnd(width)}  ${words}`));
  if (outcome !== 'would_change') return;
  for (const { path, how } of changes) printLine(printable(`${' '.repeat(width)}    ${SIGNS[how]} ${path}`));
}

function summary(reports: HostReport[]): string {
  const counts = new Map<string, number>();
  for (const { outcome } of reports) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  const parts = [...counts].map(([outcome, count]) => `${count} ${outcome.replace('_', ' ')}`);
  return `${counted(reports.length, 'host')}: ${parts.join(', ')}.`;
}

function collect(file: string, files: string[] = []): string[] {
  return [...files, file];
}

function parseParallel(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= 256) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 1 to 256.');
}
