import { hostname } from 'node:os';
import { type Command, Option } from 'commander';
import { install, uninstall } from '../../admin/install/install.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import type { CommonFlags } from '../context.ts';
import { withExamples } from '../help.ts';
import { printLine } from '../output.ts';

interface Flags extends CommonFlags {
  cortex?: boolean;
  uninstall?: boolean;
}

export function define(command: Command): void {
  command.addOption(new Option('--cortex', "also set up the cortex's service").conflicts('uninstall'));
  command.option('--uninstall', 'remove the service and the program; keep the kit and the data').action(act);
  withExamples(command, {
    'sudo probe-agent install': 'set up the service, or upgrade it to this copy',
    'sudo probe-agent install --cortex': 'and a cortex beside it',
    'sudo probe-agent install --uninstall': 'remove it',
  });
}

function act(flags: Flags): void {
  if ((flags.config ?? flags.state ?? flags.logs ?? flags.hostRoot) !== undefined) {
    const advice = 'to use others, install and then change the unit with "systemctl edit probe-agent"';
    throw new UserError(`install takes no folders: the service has the standard ones; ${advice}`, EXIT.usage);
  }
  const host = (flags.host ?? hostname().split('.')[0] ?? '').toLowerCase();
  if (flags.host !== undefined && !/^\w[\w.-]{0,200}$/.test(host)) {
    throw new UserError(`--host: "${host}" is not a host name; use letters, digits, dots and dashes`, EXIT.usage);
  }
  if (process.getuid?.() !== 0) {
    throw new UserError('install changes /etc, /opt and the users of this host; run it with sudo', EXIT.permission);
  }
  if (flags.uninstall) uninstall(printLine);
  else install(host, flags.cortex === true, printLine);
}
