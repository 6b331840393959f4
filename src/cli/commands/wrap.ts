import type { Command } from 'commander';
import type { CommonFlags } from '../context.ts';
import { withExamples } from '../help.ts';
import { wrap } from '../wrap.ts';

/** The usual form never gets here: main.ts runs it without loading the parser. */
export function define(command: Command): void {
  withExamples(command, {
    'probe-agent wrap BACKUP -- /usr/local/bin/backup --full': 'report to the HEARTBEAT named BACKUP',
    "probe-agent wrap DUMP -- sh -c 'pg_dumpall > all.sql'": 'a whole shell line',
  })
    .usage('[options] <name> -- <command...>')
    .argument('<name>', 'a probe of the type HEARTBEAT')
    .argument('<command...>')
    .action((name: string, words: string[], flags: CommonFlags) => wrap({ name, command: words, flags }));
}
