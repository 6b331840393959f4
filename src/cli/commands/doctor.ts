import type { Command } from 'commander';
import { loadKit } from '../../config/load.ts';
import { examineAgent, examineStore } from '../../doctor/agent.ts';
import { examineFolders } from '../../doctor/folders.ts';
import { examineKit, examineNeeds } from '../../doctor/kit.ts';
import { examineOutputs } from '../../doctor/outputs.ts';
import { examineClock, examineJournal } from '../../doctor/system.ts';
import type { Verdict } from '../../doctor/verdict.ts';
import { EXIT } from '../../errors.ts';
import type { Colour } from '../../text/colour.ts';
import { type CommonFlags, openContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type Cell, printJson, printTable } from '../output.ts';

const COLOURS: Record<Verdict['level'], Colour> = { ok: 'green', warn: 'yellow', fail: 'red' };

export function define(command: Command): void {
  withExamples(command, { 'sudo probe-agent doctor': "looks as the service's user; exits 1 if something cannot work" })
    .option('--json', 'print each verdict as a line of JSON')
    .action(doctor);
}

async function doctor(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const { folders, host, hostRoot } = await openContext(flags);
  const loaded = loadKit({ kit: folders.kit, host, hostRoot });
  const config = loaded.ok ? loaded.config : undefined;
  const verdicts: Verdict[] = [
    ...(await examineKit(folders.kit, loaded)),
    ...(config ? examineNeeds(folders.kit, config) : []),
    ...examineFolders(folders),
    ...examineStore(folders.state, config?.host, Date.now()),
    await examineClock(),
    ...(await examineAgent(folders.state)),
    ...(config ? await examineOutputs(config, folders) : []),
    examineJournal(),
  ];
  if (flags.json) for (const verdict of verdicts) printJson(verdict);
  else printTable(['CHECK', 'VERDICT', 'DETAIL'], verdicts.flatMap(rows));
  if (verdicts.some(({ level }) => level === 'fail')) process.exitCode = EXIT.failure;
}

function rows({ check, level, message, advice }: Verdict): Cell[][] {
  const row: Cell[] = [check, { text: level, colour: COLOURS[level] }, message];
  return advice === undefined ? [row] : [row, ['', '', { text: `  fix: ${advice}`, colour: 'dim' }]];
}
