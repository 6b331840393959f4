// What passes between hosts: to a cortex, and over ssh.
import { gzipSync } from 'node:zlib';
import { readKitRecord } from '../../../src/admin/deploy/host/records.ts';
import { differences } from '../../../src/admin/deploy/manifest.ts';
import { UserError } from '../../../src/base/errors.ts';
import { deployedFiles, RECORD_FILE } from '../../../src/config/deployed.ts';
import { openBatch } from '../../../src/cortex/intake/batch.ts';
import { acceptManifest } from '../../../src/cortex/intake/manifest.ts';
import { readResult } from '../../../src/cortex/intake/read-result.ts';
import { PROBE_STATE, SESSION_REQUEST } from '../../../src/cortex/intake/schemas.ts';
import { Refused } from '../../../src/cortex/refusal.ts';
import { nextTime } from '../../../src/model/schedule/schedule.ts';
import { parseAddress } from '../../../src/model/ssh-address.ts';
import { resultPoints } from '../../../src/outputs/metrics/points.ts';
import { fetchedFormat } from '../../../src/probes/remote/fetched-file.ts';
import { parseOutput } from '../../../src/probes/remote/remote-output.ts';
import { interpreterOf } from '../../../src/probes/remote/remote-script.ts';
import { startFailure } from '../../../src/probes/remote/start-failure.ts';
import { sshFailure } from '../../../src/system/ssh/failure.ts';
import { ofFile, ofText, type Targets } from '../target.ts';
import { NOW, RESULT } from './stored.ts';

const STANDINGS = [{ host: 'web1', probe: 'A', history: { failures: 0, lastSuccess: 1 }, run: 'a' }];
const HEAD = { session: 'a', after: 0, through: 1, standings: STANDINGS, troubles: ['b'] };
const BATCH = `${JSON.stringify(HEAD)}\n${JSON.stringify(RESULT)}\n`;
const PROBE = {
  name: 'A',
  timing: { cron: '*/5 * * * *', timezone: 'Europe/Berlin', jitterMs: 0, catchUp: true, retryEveryMs: 1 },
  timeoutMs: 1,
  retries: 0,
  warn: [
    { sample: 'a', labels: [{ name: 'b', operator: '=~', value: '(c+)*' }], operator: '>', limit: 1, written: '1' },
  ],
  crit: [],
  hosts: ['db1'],
};
const SESSION = {
  store: 'a',
  now: 1,
  manifestId: 'a'.repeat(16),
  manifest: { version: '1', groups: [], probes: [PROBE] },
};

function takeBatch(body: Buffer) {
  const { head, lines } = openBatch(body);
  const results = lines.map((line) => readResult(line, NOW)).filter((result) => typeof result === 'object');
  const points = results.flatMap((result) => resultPoints(result));
  return head.standings.every((one) => PROBE_STATE.safeParse(one).success) && points.length > 0;
}

export const FLEET: Targets = {
  batch: { seeds: [BATCH], parse: (bytes) => takeBatch(gzipSync(bytes, { level: 0 })), refusals: [Refused] },
  'batch-gzip': { seeds: [gzipSync(BATCH)], parse: takeBatch, refusals: [Refused] },
  manifest: ofText(
    [JSON.stringify(SESSION)],
    (text) => {
      const manifest = SESSION_REQUEST.safeParse(JSON.parse(text)).data?.manifest;
      return Boolean(
        manifest && acceptManifest('a', manifest).probes.some(({ timing }) => nextTime(timing, NOW) > NOW),
      );
    },
    SyntaxError,
  ),
  'ssh-address': ofText(['ada@db1.example:2222', '[2001:db8::1]:22'], (text) => parseAddress(text) !== undefined),
  'ssh-stderr': {
    seeds: [
      'Host key for db1 has changed and you have requested strict checking.\r\n',
      'config line 3: Bad configuration option: x\n',
      'channel 0: open failed: connect failed: Name or service not known\n',
    ],
    parse: (stderr) =>
      sshFailure({ name: 'db1', address: 'db1' }, { ending: { kind: 'exited', code: 255 }, stderr }, String).reason !==
      'connection_lost',
  },
  'remote-answer': {
    seeds: ['motd\nM /tmp/a\n1\nM begin\noops\nM side\nx\nM exited 0\n', '\nM refused file_stale 90\n'],
    parse: (bytes) => {
      const { exit } = parseOutput({ stdout: bytes, stderr: bytes, cut: false }, 'M', 1000);
      if (exit?.kind === 'refused') startFailure(exit.why, exit.detail, { requires: [] }, 'db1');
      return exit !== undefined;
    },
  },
  'remote-file': {
    seeds: [' [ {\n"a": 1 } ]', '#! /usr/bin/env  bash \n'],
    parse: (bytes) => fetchedFormat('/a', 'auto', bytes) === 'json' || interpreterOf(bytes).length === 2,
  },
  'deploy-record': ofFile(
    RECORD_FILE,
    ['{"format":1,"release":{"id":"a","time":"b","source":"c"},"checksums":[["a.yaml","file:00"],["b/c","link:d"]]}'],
    (kit) => {
      const record = readKitRecord(`${kit}/${RECORD_FILE}`);
      return differences(new Map(record?.checksums), new Map()).length === deployedFiles(kit)?.size;
    },
    UserError,
  ),
};
