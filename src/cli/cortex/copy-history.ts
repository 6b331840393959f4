import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import type { Copied } from '../../cortex/engine/copy.ts';
import { printJson, printLine } from '../output.ts';
import { openCortexState } from './context.ts';

interface Flags {
  back?: boolean;
  json?: boolean;
}

export function defineCopyHistory(command: Command): void {
  command
    .option('--back', 'from the metrics_store into the store, before you leave it')
    .option('--json', 'print the counts as a line of JSON')
    .action(async (flags: Flags) => report(await copy(command, flags), flags));
}

async function copy(command: Command, { back }: Flags): Promise<Copied> {
  const { kit, state } = (await openCortexState(command)).folders;
  const { requireSettings, settingsPath } = await import('../../cortex/settings.ts');
  const { copyFromEngine, copyToEngine } = await import('../../cortex/engine/copy.ts');
  const { EngineClient } = await import('../../cortex/engine/client.ts');
  const { OffloadQueue } = await import('../../store/results/offload-queue.ts');
  const refuse = (problem: string): UserError => new UserError(`${settingsPath(kit)} ${problem}`, EXIT.kit);
  const { query, write } = requireSettings(kit).metricsStore ?? {};
  if (query === undefined) throw refuse('names no metrics_store');
  if (back && write) throw refuse('must have "read_only: true" in metrics_store, or the samples would move again');
  if (!back && !write) throw refuse('has "read_only: true" in metrics_store; did you mean --back?');
  const { connectDatabase, databaseOf } = await import('../../cortex/open-storage.ts');
  const database = databaseOf({ kit, state });
  const offloads = database ? (await connectDatabase(state, database)).offloads : OffloadQueue.beside(state);
  const parts = { offloads, client: new EngineClient(query), onProgress };
  return write ? copyToEngine(parts, write) : copyFromEngine(parts);
}

function onProgress(done: number, of: number): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${done < of ? `${done} of ${of} probes` : ''}`);
}

function report(counts: Copied, { back, json }: Flags): void {
  const { copied, known, missing, refusal } = counts;
  const place = back ? 'the store' : 'metrics_store';
  if (json) printJson(counts);
  else printLine(`Copied ${counted(copied, 'sample')} to ${place}, which already had ${known}.`);
  if (missing === 0) return;
  const why = refusal === undefined ? 'they may be older than its retention' : `it said of ${printable(refusal)}`;
  const lack = `metrics_store does not give back ${counted(missing, 'sample')}`;
  throw new UserError(`${lack}${back ? '' : ', which stay in the store'}; ${why}`, EXIT.data);
}
