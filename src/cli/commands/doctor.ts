import type { Command } from 'commander';
import { examineDaemon, examineStore } from '../../admin/doctor/agent.ts';
import { examineCortexFile, examineCortexSettings } from '../../admin/doctor/cortex.ts';
import { examineFolders } from '../../admin/doctor/folders.ts';
import { examineKit, examineNeeds } from '../../admin/doctor/kit.ts';
import { examineOutputs } from '../../admin/doctor/outputs.ts';
import { examineClock, examineJournal } from '../../admin/doctor/system.ts';
import type { Verdict } from '../../admin/doctor/verdict.ts';
import { EXIT } from '../../base/errors.ts';
import { CORTEX_FOLDERS, findFolders } from '../../base/folders.ts';
import { loadKit } from '../../config/load.ts';
import { isCortexKit } from '../../cortex/settings.ts';
import type { Colour } from '../../model/colour.ts';
import { isCortexState } from '../../service/state-folder.ts';
import { type CommonFlags, openContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type Cell, printJson, printTable } from '../output.ts';

const COLOURS: Record<Verdict['level'], Colour> = { ok: 'green', warn: 'yellow', fail: 'red' };

export function define(command: Command): void {
  withExamples(command, {
    'sudo probe-agent doctor': "looks as the service's user; exits 1 if something cannot work",
    'sudo probe-agent doctor --state /var/lib/probe-cortex': 'looks at the cortex instead',
  })
    .option('--json', 'print each verdict as a line of JSON')
    .action(doctor);
}

async function doctor(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const verdicts = await examineSetUp(flags);
  if (flags.json) for (const verdict of verdicts) printJson(verdict);
  else printTable(['CHECK', 'VERDICT', 'DETAIL'], verdicts.flatMap(rows));
  if (verdicts.some(({ level }) => level === 'fail')) process.exitCode = EXIT.failure;
}

async function examineSetUp(flags: CommonFlags): Promise<Verdict[]> {
  const { folders, host, hostRoot } = await openContext(flags);
  // By the state, which is all that differs on a host that runs both.
  if (isCortexState(folders.state)) return examineCortex(flags);
  const loaded = loadKit({ kit: folders.kit, host, hostRoot });
  if (!loaded.ok && flags.state !== undefined && isCortexKit(folders.kit, loaded.errors)) return examineCortex(flags);
  const config = loaded.ok ? loaded.config : undefined;
  return [
    ...(await examineKit(folders.kit, loaded)),
    ...examineCortexFile(folders.kit),
    ...(config ? examineNeeds(folders.kit, config) : []),
    ...examineFolders(folders),
    ...examineStore(folders.state, config?.host, Date.now()),
    await examineClock(),
    ...(await examineDaemon(folders.state, 'agent')),
    ...(config ? await examineOutputs(config, folders) : []),
    examineJournal(),
  ];
}

async function examineCortex(flags: CommonFlags): Promise<Verdict[]> {
  const folders = findFolders(flags, process.env, CORTEX_FOLDERS);
  return [
    ...(await examineCortexSettings(folders)),
    ...examineFolders(folders),
    ...examineStore(folders.state, undefined, Date.now()),
    await examineClock(),
    ...(await examineDaemon(folders.state, 'cortex')),
    examineJournal(),
  ];
}

function rows({ check, level, message, advice }: Verdict): Cell[][] {
  const row: Cell[] = [check, { text: level, colour: COLOURS[level] }, message];
  return advice === undefined ? [row] : [row, ['', '', { text: `  fix: ${advice}`, colour: 'dim' }]];
}
