// These go through the built program, so that TEST_PROGRAM=released shows what the release made of each input.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { site } from '../support/cli.ts';
import type { Files } from '../support/scratch.ts';

/** Runs all these probes in one `once`, and gives their results in the same order. */
async function once(entries: object[], files: Files = {}) {
  const probes = Object.fromEntries(entries.map((entry, index) => [`P${index}`, { retries: 0, ...entry }]));
  const { json, kit } = site({ 'default.yaml': JSON.stringify({ probes }), ...files });
  const results = await json('once', ...Object.keys(probes));
  return { kit, results: Object.keys(probes).map((name) => results.find(({ probe }) => probe === name)) };
}

const printing = (output: string, more: object) => ({ run: ['printf', '%s', output], ...more });

/** Each row is a probe, the status that it must have, and words of its message. */
async function expectStatuses(rows: [object, string, string?][]) {
  const { results } = await once(rows.map(([entry]) => entry));
  for (const [index, [entry, status, words = '']] of rows.entries()) {
    expect
      .soft(results[index], JSON.stringify(entry))
      .toMatchObject({ status, message: expect.stringContaining(words) });
  }
}

describe('work in the background', () => {
  const files = { 'job.sh': '#!/bin/sh\nsleep 0.3\n: >"$1"\nexit "$2"\n' };

  test('is waited for, and gives its exit status', async () => {
    const lines = [
      './job.sh A 7 &>/dev/null',
      './job.sh A 7 &>>"a log"',
      './job.sh A 7 &> /dev/null && echo fine',
      './job.sh A 7 &',
      'nohup ./job.sh A 7 >/dev/null 2>&1 & # nightly',
      './job.sh A 7 & disown',
      'for code in 7 0; do ./job.sh A $code & done',
      ['sh', '-c', './job.sh A.argv 7 &'],
    ].map((run, index) => (typeof run === 'string' ? run.replace(' A ', ` A.${index} `) : run));
    const { kit, results } = await once(
      [...lines, './job.sh B 0 &'].map((run) => ({ run })),
      files,
    );
    expect(results.map(({ error }) => error?.exit_code)).toEqual([...lines.map(() => 7), undefined]);
    expect(['A.0', 'A.3', 'B'].filter((name) => !existsSync(join(kit, name)))).toEqual([]);
  });

  test('that a script leaves gets kill_after to finish, and is named if it does not', async () => {
    const { kit, results } = await once(
      [
        { run: './job.sh A 0 & echo started', kill_after: '30s' },
        { run: 'sleep 600 & echo started', kill_after: '1s' },
      ],
      files,
    );
    expect(existsSync(join(kit, 'A'))).toBe(true);
    expect(results.map(({ warnings }) => warnings)).toEqual([
      undefined,
      [{ message: expect.stringContaining('background: sleep;') }],
    ]);
  });

  test('check explains &> in a command and in a script for sh', async () => {
    const { stdout, stderr } = await site({
      'default.yaml': 'probes: { JOB: { run: "true &>/dev/null" }, QUOTED: { run: "echo \'&>\'" } }',
      'probes/daily/old.sh': '#!/bin/sh\ntrue &>/dev/null\n',
    }).run('check');
    expect(stdout + stderr).toMatch(/JOB: "&>".*background/);
    expect(stdout + stderr).toMatch(/old\.sh: line 2: .*background/);
    expect(stdout + stderr).not.toContain('QUOTED');
  });
});

test('a value that is not finite costs only itself', async () => {
  const outputs = ['NaN', '-Infinity', 'nan', '[inf]'].map((ratio) => `{"waiting": 900, "ratio": ${ratio}}`);
  const { results } = await once(
    [...outputs, '{"ratio": NaN}\n{"waiting": 900}'].map((output) => printing(output, { crit: 'waiting > 100' })),
  );
  for (const result of results) expect(result).toMatchObject({ status: 'crit', samples: [{ name: 'waiting' }] });
});

test('a threshold that cannot be checked is unknown', () => {
  const crit = 'waiting > 100';
  return expectStatuses([
    [printing('{"waiting": 900,', { crit }), 'unknown', 'not valid JSON'],
    [printing('connection refused', { crit }), 'unknown', 'connection refused'],
    [printing('', { crit }), 'unknown', 'no samples'],
    [printing('1,5', { crit: 'value > 1' }), 'unknown', 'cannot check value'],
    [printing('waiting=\nsent=1', { crit: [crit, 'sent > 5'] }), 'unknown', 'cannot check waiting'],
    [printing('{"waiting": null, "sent": 1}', { crit }), 'unknown', 'not a number'],
    [printing('{"error": "no database", "code": 5}', { crit }), 'unknown'],
    [printing('OK | waiting=U sent=1', { crit }), 'unknown'],
    [printing('waiting{q="a"} 1\nwaiting{q="b"} +Inf\n', { crit }), 'unknown'],
    [printing('waiting{q="a"} 1\nwaiting{q="b"} 900\n', { crit, max_samples: 1 }), 'unknown', 'was cut'],
    [printing(`${'a=1\n'.repeat(600)}waiting=900\n`, { crit, max_output: '1KiB' }), 'unknown', 'was cut'],
    [printing('waiting=1\nwaiting=900\n', { crit }), 'crit'],
    // Nothing is unreadable in these.
    [printing('sent=1', { crit }), 'ok'],
    [printing('waiting=1\nsent=many', { crit }), 'ok'],
    [printing('waiting=1\nsent=2', { crit, max_samples: 1 }), 'ok'],
    [printing('waiting{q="a"} 1\nwaiting{q="b"} NaN\n', { crit }), 'ok'],
    [printing('OK: idle', { crit, format: 'nagios' }), 'ok'],
    [printing('connection refused', {}), 'ok'],
  ]);
});

test('a Checkmk service whose line is broken or dropped is not ok', () => {
  const good = '0 Mail - fine\n';
  const format = 'checkmk';
  return expectStatuses([
    [printing(`${good}127 Backup - gone\n`, {}), 'unknown', 'Backup'],
    [printing(`${good}127 Backup - gone\n-1 "Tape drive" n=1 gone\n`, {}), 'unknown', 'Tape drive'],
    [printing(`${good} Backup - gone\n`, { format }), 'unknown', 'Backup'],
    [printing(`${good}2 Backup too old\n`, { format }), 'crit', 'Backup'],
    [printing(`${good}2 Backup - too old\n`, { format, max_samples: 1 }), 'crit', 'Backup'],
    [printing(`${good}2 ${'B'.repeat(300)} - too old\n`, { format }), 'crit'],
    [printing(`${good.repeat(100)}2 Backup - too old\n`, { format, max_output: '1KiB' }), 'unknown'],
  ]);
});

describe('a crash', () => {
  const node = `#!${process.execPath}\n`;

  test('names its exception, file and line', async () => {
    const files = {
      'a.py': '#!/usr/bin/env python3\nimport json\ndef load():\n    json.loads("x")\nload()\n',
      'b.py': '#!/usr/bin/env python3\ntry:\n    1 / 0\nexcept Exception:\n    raise KeyError("shop")\n',
      'c.py': '#!/usr/bin/env python3\n\ndef (\n',
      'd.cjs': `${node}function load() {\n  return null.size;\n}\nload();\n`,
      'e f.mjs': `${node}await 0;\nawait (await import('node:fs')).readFileSync('/nowhere');\n`,
      'g.cjs': `${node}\nlet let = (;\n`,
      'h.cjs': `${node}throw 'plain text';\n`,
    };
    const { kit, results } = await once(
      Object.keys(files).map((name) => ({ run: [`./${name}`] })),
      files,
    );
    expect(results.map(({ message }) => message)).toEqual(
      [
        /^a.py:4: json.decoder.JSONDecodeError: Expecting value/,
        /^b.py:5: KeyError: 'shop'$/,
        /^c.py:3: SyntaxError/,
        /^d.cjs:3: TypeError: Cannot read properties of null/,
        /^e f.mjs:3: Error: ENOENT/,
        /^g.cjs:3: SyntaxError/,
        /^h.cjs:2: plain text$/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(results[0].error).toMatchObject({ file: join(kit, 'a.py'), line: 4, function: 'load', exit_code: 1 });
    expect(results[3].error).toMatchObject({ file: join(kit, 'd.cjs'), line: 3, function: 'load', exit_code: 1 });
  });

  test('of a Nagios plugin is a failure, and its verdict is not', async () => {
    const files = {
      'nagios/plugins/import': '#!/usr/bin/env python3\nimport no_such_module\n',
      'nagios/plugins/late': '#!/usr/bin/env python3\nprint("connecting")\nraise OSError("refused")\n',
      'nagios/plugins/syntax': '#!/bin/sh\nfi\n',
      'nagios/plugins/noisy': '#!/bin/sh\necho deprecated >&2\necho slow\nexit 1\n',
      'nagios/plugins/stderr': '#!/bin/sh\necho "CRITICAL: down" >&2\nexit 2\n',
    };
    const { results } = await once(
      Object.keys(files).map((name) => ({ run: [`./${name}`] })),
      files,
    );
    expect(results.map(({ outcome, status }) => `${outcome} ${status}`)).toEqual([
      ...Array(3).fill('failure unknown'),
      'success warn',
      'success crit',
    ]);
    expect(results[0].message).toBe("import:2: ModuleNotFoundError: No module named 'no_such_module'");
    expect(results[0].error.stderr).toContain('Traceback');
  });
});

test('PROCESS counts neither the agent nor the command that names the probe', async () => {
  const probes = {
    ZQWORKER: { type: 'PROCESS', retries: 0, with: { command_line: `zqworker${process.pid}` } },
  };
  const name = `zqworker${process.pid}`;
  const { json } = site({ 'default.yaml': JSON.stringify({ probes: { [name]: probes.ZQWORKER } }) });
  expect(await json('once', name)).toMatchObject([{ status: 'crit' }]);
});

test('a secret is masked when it is cut by the shell library, or escaped', async () => {
  const secret = 'tok/Zq8é<&>"7fKp2mXw9Lr4';
  const files = {
    secret,
    'cut.sh': '#!/bin/bash\n. "$PROBE_LIB"\nstatus warn "$(printf "%01980d" 0)$KEY"\n',
    'json.py': '#!/usr/bin/env -S python3 -I\nimport json, os, sys\nsys.exit(json.dumps(os.environ["KEY"]))\n',
    'php.py':
      '#!/usr/bin/env -S python3 -I\nimport json, os\nprint("got", json.dumps(os.environ["KEY"]).replace("/", "\\\\/"))\n',
  };
  const env = { KEY: { file: 'secret' }, PYTHONUTF8: '1', LANG: 'C.UTF-8' };
  const { results } = await once(
    ['./cut.sh', './json.py', './php.py'].map((run) => ({ run: [run], env })),
    files,
  );
  expect(results.map(({ message }) => message.replace(/^0+/, '0'))).toEqual(['0', 'exited 1: "***"', 'got "***"']);
});

test('doctor says where the failing line cannot be found', async () => {
  const place = site({ 'old/bash': '#!/bin/sh\necho "GNU bash, version 4.4.20(1)-release"\n' });
  place.write({
    'probes/daily/old.sh': `#!${place.kit}/old/bash\n`,
    'probes/daily/own.sh': '#!/bin/bash\n',
    'default.yaml': 'probes: { OWN: { env: { BASH_ENV: /etc/profile } } }',
  });
  const { stdout } = await place.run('doctor');
  expect(stdout).toMatch(/OLD is reduced: .* is 4\.4/);
  expect(stdout).toContain('OWN is off');
});
