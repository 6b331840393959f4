import { UserError } from '../../base/errors.ts';
import { formatSize, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { VERSION } from '../../base/version.ts';
import { describeOutput } from '../../outputs/describe.ts';
import type { OutputHealth } from '../../outputs/output.ts';
import { askDaemon } from '../../service/control.ts';
import { Store } from '../../store/store.ts';
import { type CheckResult, problemsOrOk } from './check-result.ts';

export async function checkDaemon(stateDir: string, check: 'agent' | 'cortex'): Promise<CheckResult[]> {
  const restart = `systemctl restart probe-${check}`;
  const result = (level: CheckResult['level'], message: string, advice: string): CheckResult[] => [
    { check, level, message, advice },
  ];
  try {
    const health = await askDaemon(stateDir, 'health', {}, 5 * SECOND);
    if (health === undefined) return result('warn', 'it is not running', `systemctl start probe-${check}`);
    const { pid, version, kitErrors, storeTrouble, problems: others = [] } = health;
    const problems = [
      ...kitErrors
        .slice(0, 1)
        .flatMap((error) => result('fail', `it runs on its last good config: ${error}`, 'fix the kit')),
      ...(storeTrouble === undefined ? [] : result('fail', storeTrouble, 'it recovers once it can write again')),
      ...others.map((message): CheckResult => ({ check, level: 'fail', message })),
      ...(version === VERSION ? [] : result('warn', `it is version ${version}, not ${VERSION}`, restart)),
    ];
    return [
      ...problemsOrOk(problems, check, `it is running, as process ${pid}`),
      ...health.outputs.map(checkOutputHealth),
    ];
  } catch (error) {
    if (error instanceof UserError) return result('fail', error.message, restart);
    throw error;
  }
}

function checkOutputHealth(output: OutputHealth): CheckResult {
  const result = { check: 'outputs', message: describeOutput(output) } as const;
  if (output.trouble === undefined) return { ...result, level: 'ok' };
  return { ...result, level: 'fail', advice: 'results wait in the store for as long as retention allows' };
}

export function checkStore(stateDir: string, host: string | undefined, now: number): CheckResult[] {
  try {
    const store = Store.read(stateDir);
    const ahead = (host === undefined ? [] : store.latest(host)).find(({ time }) => Date.parse(time) > now + MINUTE);
    const readable: CheckResult = {
      check: 'store',
      level: 'ok',
      message: `it is readable, and takes ${formatSize(store.bytes())}`,
    };
    store.close();
    if (ahead === undefined) return [readable];
    const message = `${ahead.probe} has a result dated ${ahead.time}, so the clock has been set back`;
    return [readable, { check: 'clock', level: 'warn', message }];
  } catch (error) {
    if (error instanceof UserError) return [{ check: 'store', level: 'fail', message: error.message }];
    throw error;
  }
}
