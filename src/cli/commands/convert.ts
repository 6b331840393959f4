import { resolve } from 'node:path';
import type { Command } from 'commander';
import { convertCron } from '../../admin/convert/cron-sources.ts';
import { convertNrpe } from '../../admin/convert/nrpe.ts';
import { counted } from '../../base/text/quantity.ts';
import type { CommonFlags } from '../context.ts';
import { withExamples } from '../help.ts';
import { printNote } from '../output.ts';

export function define(command: Command): void {
  withExamples(command, {
    'sudo probe-agent convert crontab': "jobs for all of this host's crontabs and run-parts folders",
    'crontab -l | probe-agent convert crontab - --user "$USER"': 'for your own crontab',
    'probe-agent convert nrpe /etc/nagios/nrpe.cfg': 'probes for the commands of NRPE',
  });
  const hostRoot = (sub: Command): string => resolve(sub.optsWithGlobals<CommonFlags>().hostRoot ?? '/');
  command
    .command('crontab')
    .description('print the jobs for crontabs')
    .argument('[file...]', "crontabs, or folders of them; - is stdin. Without any, all of this host's")
    .option('--user <name>', "they are this user's own crontabs, with no user field")
    .action((files: string[], { user }: { user?: string }, sub: Command) =>
      print(convertCron(files, user, hostRoot(sub))),
    );
  command
    .command('nrpe')
    .description('print the probes for the commands of NRPE')
    .argument('<file>', 'nrpe.cfg; the files that it includes are read too')
    .action((file: string, _: unknown, sub: Command) => print(convertNrpe(file, hostRoot(sub))));
}

function print(yaml: string): void {
  process.stdout.write(yaml);
  const count = yaml.match(/^ {2}# NOT CONVERTED /gm)?.length ?? 0;
  if (count > 0)
    printNote(`${counted(count, 'comment')} marked NOT CONVERTED: read each for what was left out, and why.`);
}
