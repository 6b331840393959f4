import type { Command } from 'commander';
import { importText } from '../../admin/history/import.ts';
import { openSource } from '../../admin/history/import-source.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { counted, formatDuration, formatSize } from '../../base/text/quantity.ts';
import { isCortexState, refuseDatabaseState } from '../../service/state-folder.ts';
import { Importer } from '../../store/results/write-imported.ts';
import { Store } from '../../store/store.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { currentConfig } from '../current-config.ts';
import { withExamples } from '../help.ts';
import { printJson, printLine, printNote } from '../output.ts';

const MAX_NAMED_LINES = 1000;

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent import /var/cache/probes/*.log': 'lines of TIME HOST PROBE VALUE',
    'probe-agent import cpu.csv': 'what history --csv wrote',
    'zcat old.log.gz | probe-agent import -': 'from standard input',
  })
    .argument('<file...>', 'files of at most 256 MiB each')
    .option('--json', "print each file's counts as a line of JSON")
    .action(importFiles);
}

async function importFiles(files: string[], flags: CommonFlags & { json?: boolean }): Promise<void> {
  // Before root's rights are given up, since the service's user may not be able to read the files.
  const sources = files.map((file) => ({ file, read: openSource(file) }));
  const context = await serviceContext(flags);
  refuseDatabaseState(context.folders.state, 'import on the host itself, whose agent then ships the results');
  const config = await currentConfig(context);
  const { host, timezone } = config;
  const { retention } = isCortexState(context.folders.state)
    ? (await import('../../cortex/settings.ts')).requireSettings(context.folders.kit)
    : config;
  const store = Store.read(context.folders.state);
  const knownHosts = new Set([host, ...store.hosts()]);
  store.close();
  const now = Date.now();
  const importContext = { now, timezone, knownHosts, keptSince: now - retention.ageMs };

  const importer = new Importer(context.folders.state);
  let expiring = 0;
  try {
    for (const { file, read } of sources) {
      const text = readOrRefuse(file, read);
      if (text === undefined) continue;
      let named = 0;
      const counts = importText(text, importer, importContext, (line, problem) => {
        if (named++ < MAX_NAMED_LINES) refuse(`${file}:${line}: ${problem}`);
      });
      if (named > MAX_NAMED_LINES) refuse(`${file}: and ${counted(named - MAX_NAMED_LINES, 'more bad line')}`);
      expiring += counts.expiring;
      const summary = `${counts.added} added, ${counts.known} already stored, ${counted(counts.bad, 'bad line')}`;
      if (flags.json) printJson({ file, ...counts });
      else printLine(printable(`${file}: ${summary}`));
    }
  } finally {
    importer.close();
  }

  if (expiring > 0) {
    const age = formatDuration(retention.ageMs);
    printNote(`Retention will drop ${counted(expiring, 'measurement')} older than ${age}: raise retention.age first.`);
  }
  if (importer.bytes() > retention.bytes) {
    printNote(
      `The store is now over ${formatSize(retention.bytes)}, so its oldest results will go: raise retention.size.`,
    );
  }
}

function readOrRefuse(file: string, read: () => string): string | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    refuse(`${file}: ${error.message}`);
    return undefined;
  }
}

function refuse(message: string): void {
  printNote(message);
  process.exitCode = EXIT.data;
}
