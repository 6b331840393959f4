import type { Command } from 'commander';
import { checkDaemon, checkStore } from '../../admin/doctor/agent.ts';
import type { CheckResult } from '../../admin/doctor/check-result.ts';
import { checkCortexFile, checkCortexSettings } from '../../admin/doctor/cortex.ts';
import { checkDiagnosis } from '../../admin/doctor/diagnosis.ts';
import { checkFolders } from '../../admin/doctor/folders.ts';
import { checkKit, checkNeeds } from '../../admin/doctor/kit.ts';
import { checkOutputs } from '../../admin/doctor/outputs.ts';
import { checkServiceRights } from '../../admin/doctor/rights.ts';
import { checkClock, checkJournal } from '../../admin/doctor/system.ts';
import { EXIT } from '../../base/errors.ts';
import { CORTEX_FOLDERS, findFolders } from '../../base/folders.ts';
import { loadKit } from '../../config/load.ts';
import { isCortexKit, readSettings } from '../../cortex/settings.ts';
import type { Colour } from '../../model/colour.ts';
import { savedDiscovered } from '../../service/saved-config.ts';
import { isCortexState } from '../../service/state-folder.ts';
import { bestEffortContext, type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { type Cell, printJson, printTable } from '../output.ts';

const COLOURS: Record<CheckResult['level'], Colour> = { ok: 'green', warn: 'yellow', fail: 'red' };

export function define(command: Command): void {
  withExamples(command, {
    'sudo probe-agent doctor': "checks as the service's user; exits 1 if something cannot work",
    'sudo probe-agent doctor --state /var/lib/probe-cortex': 'checks the cortex instead',
  })
    .option('--json', 'print each check as a line of JSON')
    .action(doctor);
}

async function doctor(flags: CommonFlags & { json?: boolean }): Promise<void> {
  const results = await runChecks(flags);
  if (flags.json) for (const result of results) printJson(result);
  else printTable(['CHECK', 'VERDICT', 'DETAIL'], results.flatMap(rows));
  if (results.some(({ level }) => level === 'fail')) process.exitCode = EXIT.failure;
}

async function runChecks(flags: CommonFlags): Promise<CheckResult[]> {
  // Only root can try the rights of each user, so this comes before it becomes the service's.
  const rights = checkServiceRights(callerContext(flags));
  const { folders, host, hostRoot } = await bestEffortContext(flags);
  // On a host that runs both an agent and a cortex, only the state folder tells which is meant.
  if (isCortexState(folders.state)) return checkCortex(flags);
  const loaded = loadKit({ kit: folders.kit, host, hostRoot, discovered: savedDiscovered(folders.state, host) });
  if (!loaded.ok && flags.state !== undefined && isCortexKit(folders.kit, loaded.errors)) return checkCortex(flags);
  const config = loaded.ok ? loaded.config : undefined;
  return [
    ...(await checkKit(folders.kit, loaded)),
    ...checkCortexFile(folders.kit),
    ...(config ? checkNeeds(folders.kit, config) : []),
    ...rights,
    ...(config ? await checkDiagnosis(folders.kit, config) : []),
    ...checkFolders(folders),
    ...checkStore(folders.state, config?.host, Date.now()),
    await checkClock(),
    ...(await checkDaemon(folders.state, 'agent')),
    ...(config ? await checkOutputs(config, folders) : []),
    checkJournal(),
  ];
}

async function checkCortex(flags: CommonFlags): Promise<CheckResult[]> {
  const folders = findFolders(flags, process.env, CORTEX_FOLDERS);
  const read = readSettings(folders.kit);
  const database = read.ok ? read.value.database : undefined;
  return [
    ...(await checkCortexSettings(folders)),
    ...checkFolders(folders),
    ...(database
      ? await (await import('../../admin/doctor/database.ts')).checkDatabase(database, folders.state)
      : checkStore(folders.state, undefined, Date.now())),
    await checkClock(),
    ...(await checkDaemon(folders.state, 'cortex')),
    checkJournal(),
  ];
}

function rows({ check, level, message, advice }: CheckResult): Cell[][] {
  const row: Cell[] = [check, { text: level, colour: COLOURS[level] }, message];
  return advice === undefined ? [row] : [row, ['', '', { text: `  fix: ${advice}`, colour: 'dim' }]];
}
