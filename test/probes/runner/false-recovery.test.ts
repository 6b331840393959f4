import { expect, test } from 'vitest';
import { parseCondition } from '../../../src/config/condition.ts';
import { readOutput } from '../../../src/probes/formats/read.ts';
import { buildResult } from '../../../src/probes/runner/build-result.ts';

/** The result of the last of a script's outputs. */
function lastResult(outputs: string[], crit: string[] = []) {
  const conditions = crit.map((text) => parseCondition(text));
  const probe = { name: 'P', timing: {}, source: { kind: 'command' }, warn: [], crit: conditions };
  let built: ReturnType<typeof buildResult> | undefined;
  for (const text of outputs) {
    const stdout = Buffer.from(text);
    const last = readOutput({ stdout, cut: false, exitCode: 0, format: 'auto', program: 'p', maxSamples: 100 });
    if (last.kind === 'read' && last.format === 'checkmk') last.reading.hasOwnStatus = true;
    built = buildResult({ probe, time: 0, last, earlier: [] } as never, built?.states, 1);
  }
  return built?.result;
}

const SERVICES = '2 "Backup" - old\n0 "Mail" - fine';
const QUEUES = 'waiting{q="a"} 900\nwaiting{q="b"} 1';
const BOTH = ['db_lag > 5', 'n > 5'];

test.each<[string, string, string[]]>([
  [SERVICES, 'mysql: cannot connect', []],
  [SERVICES, '', []],
  [SERVICES, 'Error: no such file\n0 "Mail" - fine', []],
  [QUEUES, 'waiting{q="b"} 1\ncurl: (18) transfer closed', ['waiting > 100']],
  [QUEUES, 'waiting{q="a"} NaN\nwaiting{q="b"} 1', ['waiting > 100']],
  ['n=1\ndb_lag=9', 'n=1\nERROR: cannot connect', BOTH],
  ['n=1\ndb_lag=9', 'n=1\nm=2 db_lag=9 or more', BOTH],
  ['{"n":1,"db":{"lag":9}}', '{"n":1,"db":null}', BOTH],
])('%j and then %j is no recovery, and the message says why', (bad, next, crit) => {
  const message = expect.stringContaining('not measured, and still crit: ');
  expect(lastResult([bad, next], crit)).toMatchObject({ status: 'crit', message });
});

test.each<[string, string, string[]]>([
  [SERVICES, '0 "Mail" - fine', []],
  [SERVICES, 'Error: no such file\n0 "Backup" - fine', []],
  [QUEUES, 'waiting{q="b"} 1', ['waiting > 100']],
  ['n=1\ndb_lag=9', 'n=1\nmode=fast', BOTH],
  ['{"n":1,"db":{"lag":9}}', '{"n":1,"mode":"fast"}', BOTH],
])('%j and then %j is a recovery', (bad, next, crit) => {
  expect(lastResult([bad, next], crit)?.status).toBe('ok');
});

test('a service among more lines of errors keeps its state', () => {
  expect(lastResult(['ls: no such file\nstat: no such file\n2 "Backup" - old'])?.status).toBe('crit');
});

test.each([
  ['900Mbps', '> 112MB/s', 'crit'],
  ['900Mbps', '> 113MB/s', 'ok'],
  ['900Mbit/s', '> 112MB/s', 'crit'],
  ['900MBps', '> 899MB/s', 'crit'],
  ['2GiB/s', '> 2000MiB/s', 'crit'],
  ['120MB/min', '> 1MB/s', 'crit'],
  ['120MB/min', '> 2MB/s', 'ok'],
  ['3Mbytes', '> 2MB', 'crit'],
  ['500ns', '< 1ms', 'crit'],
  ['500µs', '> 1ms', 'ok'],
  ['300ms', '> 300ms', 'ok'],
  ['300ms', '>= 300ms', 'crit'],
  ['5000ms', '> 2MB', 'unknown'],
  ['2GB', '> 1h', 'unknown'],
])('%s %s is %s', (value, condition, status) => {
  expect(lastResult([`x=${value}`], [`x ${condition}`])?.status).toBe(status);
});
