// What scripts print and report.

import { decodeText } from '../../../src/base/text/decode.ts';
import { printableLines } from '../../../src/base/text/printable.ts';
import type { Format } from '../../../src/model/config.ts';
import { resultPoints } from '../../../src/outputs/metrics/points.ts';
import { detectFormat } from '../../../src/probes/formats/auto.ts';
import { describeExit } from '../../../src/probes/scripts/exit-status.ts';
import { parseShebang } from '../../../src/probes/scripts/interpreter.ts';
import { SecretMask } from '../../../src/probes/scripts/mask.ts';
import { readSideChannel } from '../../../src/probes/scripts/side-channel.ts';
import { read } from '../../probes/formats/reading.ts';
import { serverReport } from '../../probes/formats/server-report.ts';
import { ofText, type Target, type Targets } from '../target.ts';

const OUTPUTS = {
  number: ['42\n', '-1.5e3 MiB/s\n', '\x1b[1;32m87%\x1b[0m\r\n'],
  pairs: ['# queue\ndepth=4\nage = "1.5 s"\nmessage=all is well\n', 'a=1 b=2ms c=3%\n'],
  json: ['{"a":1,"b":{"c":[1,true,"2ms"]},"message":"fine"}', '{"a":1}\n{"b":2}\n', '[1, 2.5]'],
  nagios: ["DISK OK - free | /=2643MB;5948;5958;0;5968 'it''s a b'=0,5s;@1:2 u=U\nmore\nlast | x=1c\ny=2%\n"],
  result: [
    '{"status":"warn","message":"m","samples":[{"name":"a","value":1,"unit":"s","labels":{"b":"c"}}],"report":{"x":[1]}}',
  ],
  checkmk: ['<<<local>>>\n0 "My disk" a=1;2;3|b=4 fine\\nmore\ncached(1,2) P load l=5;1:4;0:9 text\n2 db - down\n'],
  prometheus: [
    '# HELP a_total Some \\n help.\n# TYPE a_total counter\na_total{job="a\\"b",c="d"} 1 1700000000\nb NaN\n# EOF\n',
    '# TYPE h histogram\nh_bucket{le="0.5"} 1 # {id="x"} 1\nh_sum 2\n{"a.b", c="d"} 3\n',
  ],
  lshw: [
    JSON.stringify(serverReport()),
    'WARNING: run as root\n[ {"id":"a","class":"system","children":[{"id":"cpu","class":"processor"}]} ]',
  ],
};
const RUN = { host: 'web1', probe: 'A', outcome: 'success', status: 'ok', attempts: 1, duration_ms: 1 } as const;

/** A reading goes on to be named for Prometheus, which takes its names and units apart. */
const output = (format: Format, seeds: string[]): Target => ({
  seeds,
  parse: (bytes) => {
    const answer = read(format, bytes, { cut: bytes.length % 7 === 0 && bytes.length > 300 });
    return answer.kind === 'read' && resultPoints({ ...RUN, ...answer.reading }).length > 0;
  },
});

const records = (...all: string[]) => all.map((record) => `\0${record.replaceAll('|', '\0')}\0\n`).join('');
const PLACE = '/kit|a.sh|a.sh|check|main|4|9';

export const SCRIPTS: Targets = {
  ...Object.fromEntries(Object.entries(OUTPUTS).map(([format, seeds]) => [format, output(format as Format, seeds)])),
  auto: output('auto', Object.values(OUTPUTS).flat()),
  command: ofText(
    ['sudo -u a /usr/lib/nagios/plugins/check_disk -w 1', 'A=1 /opt/monitoring-plugins/x'],
    (text) => detectFormat('', 0, text) === 'nagios',
  ),
  'side-channel': {
    seeds: [
      records('script|a.sh|/kit|', `run|0|5|0|1|A=1 /bin/grep x|${PLACE}`, `failed|1|1 0|0|1|A=1 /bin/grep x|${PLACE}`),
      records('own_error_trap', `run|0|0|1|2|. ./b.sh|${PLACE}`, `run|1|3|0|1|exit 1|${PLACE}`, 'blind', 'sighted'),
      records('sample|a|1.5e3|ms|b=c', 'step|one|FAILED|2', 'status|warn|low', 'log|info|hi', `die|1|no|exit|${PLACE}`),
    ],
    parse: (bytes) =>
      [0, 1, undefined].some((exitCode) => {
        const { failure, samples, warnings } = readSideChannel(bytes, { exitCode, stderr: '', cut: false });
        return failure !== undefined || samples.length + warnings.length > 0;
      }),
  },
  stderr: ofText(['a.sh: line 4: x: unbound variable\n', 'sh: 1: exec: tool: not found\n'], (stderr) => {
    const trace = Buffer.from(records('script|a.sh|/kit|', `run|0|5|0|1|echo "$x"|${PLACE}`));
    const place = readSideChannel(trace, { exitCode: 127, stderr, cut: false }).failure;
    const evidence = { exit: { kind: 'exited', code: 127 }, outOfMemory: false, stdout: '', stderr, place } as const;
    return describeExit(evidence, 'true', { path: '/nowhere', cwd: '/' }).exit_code === 127;
  }),
  shebang: ofText(['#!/usr/bin/env -S A=1 bash -e\r\n'], (text) => parseShebang(text).program !== undefined),
  secrets: {
    seeds: ['log in with hunter2-hunter2, or hunter2-'],
    parse: (bytes) => new SecretMask(['hunter2-hunter2']).bytes(bytes, 'end').includes('***'),
  },
  text: {
    seeds: ['\ufeffcafé\r\n', Buffer.from('\ufeffcafé 😀\n', 'utf16le'), Buffer.from('café\nb\n', 'latin1')],
    parse: (bytes) => printableLines(decodeText(bytes)).startsWith('café'),
  },
};
