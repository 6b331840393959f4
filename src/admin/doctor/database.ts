import { errorMessage } from '../../base/errors.ts';
import { counted, formatDuration, formatSize, SECOND } from '../../base/text/quantity.ts';
import { openConnections, refuseUnmigrated } from '../../cortex/open-storage.ts';
import type { DatabaseSettings } from '../../cortex/settings.ts';
import { describeDatabase } from '../../store/cortex/postgres/describe.ts';
import type { CheckResult, Finding } from './check-result.ts';

/** Cortexes compare the times that each other has noted. */
const MAX_SKEW_MS = 5 * SECOND;

/** A cortex's PostgreSQL. It changes nothing there. */
export async function checkDatabase(database: DatabaseSettings, stateDir: string): Promise<CheckResult[]> {
  const db = await openConnections(database);
  const findings: Finding[] = [];
  const add = (level: Finding['level'], message: string, advice?: string): void =>
    void findings.push({ level, message, advice });
  try {
    const { version, isReadOnly, mayCreate, isDurable, skewMs, fleet } = await describeDatabase(db);
    if (isReadOnly) add('fail', 'it is read-only, as a standby is', "point the url at the primary's address");
    if (fleet === undefined) {
      if (mayCreate)
        add('warn', `PostgreSQL ${version} answers, and has no tables yet`, 'a cortex makes them when it starts');
      else add('fail', 'its user may not create the tables', 'make that user the owner of the database');
    } else if (fleet.isCopying) add('fail', '"cortex migrate" has not finished', 'run it again');
    else {
      await refuseUnmigrated(db, stateDir);
      add(
        'ok',
        `PostgreSQL ${version} answers; it has ${counted(fleet.hosts, 'host')}, and takes ${formatSize(fleet.bytes)}`,
      );
      if (fleet.leader === undefined) add('warn', 'no cortex leads, so nobody is alerted', 'start a cortex');
      else add('ok', `the cortex on ${fleet.leader} leads`);
    }
    if (!isDurable)
      add('warn', 'fsync or synchronous_commit is off, so a crash can lose what was acknowledged', 'turn both on');
    if (Math.abs(skewMs) > MAX_SKEW_MS) {
      const skew = formatDuration(Math.round(Math.abs(skewMs) / SECOND) * SECOND);
      add('warn', `its clock is ${skew} ${skewMs > 0 ? 'ahead of' : 'behind'} this host's`, 'run NTP on both');
    }
  } catch (error) {
    add('fail', errorMessage(error).replace(/^cannot use the database: /, ''));
  } finally {
    db.close();
  }
  return findings.map((finding) => ({ check: 'store', ...finding, message: `database: ${finding.message}` }));
}
