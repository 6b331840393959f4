import { UserError } from '../../base/errors.ts';
import { formatSize, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { VERSION } from '../../base/version.ts';
import { describeOutput } from '../../outputs/describe.ts';
import type { OutputHealth } from '../../outputs/output.ts';
import { askDaemon } from '../../service/control.ts';
import { Store } from '../../store/store.ts';
import { troublesOr, type Verdict } from './verdict.ts';

export async function examineDaemon(stateDir: string, check: 'agent' | 'cortex'): Promise<Verdict[]> {
  const restart = `systemctl restart probe-${check}`;
  const verdict = (level: Verdict['level'], message: string, advice: string): Verdict[] => [
    { check, level, message, advice },
  ];
  try {
    const health = await askDaemon(stateDir, 'health', {}, 5 * SECOND);
    if (health === undefined) return verdict('warn', 'it is not running', `systemctl start probe-${check}`);
    const { pid, version, kitErrors, storeTrouble } = health;
    const troubles = [
      ...kitErrors
        .slice(0, 1)
        .flatMap((error) => verdict('fail', `it runs on its last good config: ${error}`, 'mend the kit')),
      ...(storeTrouble === undefined ? [] : verdict('fail', storeTrouble, 'it recovers once it can write again')),
      ...(version === VERSION ? [] : verdict('warn', `it is version ${version}, not ${VERSION}`, restart)),
    ];
    return [...troublesOr(troubles, check, `it is running, as process ${pid}`), ...health.outputs.map(examineOutput)];
  } catch (error) {
    if (error instanceof UserError) return verdict('fail', error.message, restart);
    throw error;
  }
}

function examineOutput(output: OutputHealth): Verdict {
  const verdict = { check: 'outputs', message: describeOutput(output) } as const;
  if (output.trouble === undefined) return { ...verdict, level: 'ok' };
  return { ...verdict, level: 'fail', advice: 'results wait in the store for as long as retention allows' };
}

export function examineStore(stateDir: string, host: string | undefined, now: number): Verdict[] {
  try {
    const store = Store.read(stateDir);
    const ahead = (host === undefined ? [] : store.latest(host)).find(({ time }) => Date.parse(time) > now + MINUTE);
    const readable: Verdict = {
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
