// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are bash
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bashScript, IS_REDUCED, watched } from './run-traced.ts';

const MISSING = 'ls /nowhere';
const BUSY = 'for i in {1..3000}; do :; done';
const messages = (warnings: { message: string }[]) => warnings.map(({ message }) => message);

test.skipIf(IS_REDUCED)('a failure names its file, line, function, command and stack', async () => {
  const dir = bashScript('set -e\n. ./part.sh\ncd /\nouter() {\n  age\n}\nouter', {
    'part.sh': 'age() {\n  latest=/nowhere\n  stat "$latest"\n}\n',
  });
  const [part, script] = [join(dir, 'part.sh'), join(dir, 'x.sh')];
  const { failure, warnings } = await watched(dir);
  expect(failure).toEqual({
    message: 'part.sh:3: stat "$latest" exited 1',
    file: part,
    line: 3,
    function: 'age',
    command: 'stat "$latest"',
    stack: [
      { file: part, line: 3, function: 'age' },
      { file: script, line: 6, function: 'outer' },
      { file: script, line: 8, function: 'main' },
    ],
  });
  expect(warnings).toEqual([]);
});

test.each([
  ['a last command', `true\n${MISSING}`, `3: ${MISSING} exited 2`],
  ['a last command, through functions', `g() {\n${MISSING}\n}\nf() {\ng\n}\nf`, `3: ${MISSING} exited 2`],
  ['a substitution', `set -e\nx=$(${MISSING})\necho`, `3: ${MISSING} exited 2`],
  ['a function in a substitution', `set -e\nf() {\n${MISSING}\n}\nx=$(f)\necho`, `4: ${MISSING} exited 2`],
  ['a subshell', `set -e\n(\ntrue\n${MISSING}\ntrue\n)\necho`, `5: ${MISSING} exited 2`],
  ['an exit in a subshell', 'set -e\n(\nexit 4\n)\necho', '4: exit 4'],
  ['the start of a pipeline', `set -eo pipefail\n${MISSING} | sort | cat\necho`, `3: ${MISSING} exited 2`],
  ['a pipeline that ends in grep', `set -eo pipefail\n${MISSING} | grep x`, `3: grep x exited 1`],
  ['a pipeline in $(…)', `set -eo pipefail\nn=$(${MISSING} | sort | wc -l)`, `3: ${MISSING} exited 2`],
  ['a pipeline of several lines', `set -eo pipefail\ntrue |\n${MISSING} |\nsort`, `4: ${MISSING} exited 2`],
  [
    'a pipeline that ends in a loop',
    `set -eo pipefail\necho\n${MISSING} | while read -r x; do :; done`,
    `4: the pipeline with ${MISSING} exited 2`,
  ],
  [
    'a loop whose file is missing',
    'set -e\necho\nwhile read -r x; do :; done </nowhere',
    '4: /nowhere: No such file or directory',
  ],
  ['a count under set -e', 'set -e\nn=0\n((n++))\necho', '4: ((n++)) exited 1'],
  ['a return', 'set -e\nf() {\nreturn 4\n}\nf\necho', '4: f returned 4'],
  ['a condition that ends a function', 'set -e\nf() {\n[ -f x ] && echo\n}\nf\necho', '4: [ -f x ] exited 1'],
  ['a condition that ends the script', 'true\n[ -f x ] && echo', '3: exited 1 after [ -f x ]'],
  ['an exit', 'true\nexit 3\necho', '3: exit 3'],
  ['an exit in a function', 'f() {\nexit 3\n}\nf', '3: exit 3, called from x.sh:5'],
  ['an exit after a condition', 'if ! false; then\nexit 3\nfi', '3: exit 3'],
  ['an exit after ||', `${MISSING} || exit 1`, `2: exit 1 after ${MISSING} exited 2`],
  ['an exit that hands on a status', `${MISSING}\nexit $?`, `2: ${MISSING} exited 2`],
  ['an exit after a long loop', 'for i in {1..99}; do :; done; exit 3', '2: exit 3'],
  ['an exit with last words', 'echo no database >&2\nexit 3', '3: exit 3: no database'],
  ['an exit after thousands of commands', `${BUSY}\nf() {\nexit 3\n}\nf`, '4: exit 3'],
  ['a last command after thousands', `${BUSY}\n${MISSING}`, `3: ${MISSING} exited 2`],
  ['set -e after thousands', `set -e; trap : EXIT; ${BUSY}\nf() {\n${MISSING}\n}\nf`, `4: ${MISSING} exited 2`],
  ['an exit late in a loop', 'for i in {1..99}; do\n[ $i != 80 ] || exit 3\ndone', '3: exit 3'],
  ['a failure late in a loop', 'set -e\nfor i in {1..99}; do\n[ $i != 80 ]\n:\ndone', '4: [ $i != 80 ] exited 1'],
  ['an unbound variable', 'set -u\nf() {\necho "$nothing"\n}\nf', '4: nothing: unbound variable'],
  ['an unbound variable in a condition', 'set -u\nif [[ $nothing ]]; then :; fi', '3: nothing: unbound variable'],
  ['a required variable', 'true\n: "${KEY:?is needed}"', '3: KEY: is needed'],
  ['a syntax error', 'true\n\nfi', "4: syntax error near unexpected token `fi'"],
  ['a missing command', 'set -e\nno-such-tool -v\necho', '3: no-such-tool -v exited 127'],
  ['a program that took its place', `true\nexec ${MISSING}`, `3: exited 2 after exec ${MISSING}`],
  ['its own EXIT trap', `set -e\nbye() {\necho bye\n}\ntrap bye EXIT\n${MISSING}\necho`, `7: ${MISSING} exited 2`],
  ['an exit with its own EXIT trap', "trap 'echo a; echo b' EXIT\nexit 3", '3: exit 3'],
  ['a failure in its own EXIT trap', "trap 'rmdir /nowhere' EXIT\nexit 3", '3: exit 3'],
  ['its own ERR trap', `set -Ee\ntrap 'echo; exit 9' ERR\nf() {\n${MISSING}\n}\nf`, `5: ${MISSING} exited 2`],
  ['its own ERR trap, without -E', `set -e\ntrap 'echo' ERR\nf() {\n${MISSING}\n}\nf`, `5: exited 2 after ${MISSING}`],
  ['set -x', `set -ex\ntrue\n${MISSING}`, `4: ${MISSING} exited 2`],
  ['a script that reads its options', `set -e\n[[ $- ]]\nf() {\n${MISSING}\n}\nf`, `5: ${MISSING} exited 2`],
])('the line is found for %s', async (_, body, message) => {
  const { failure, warnings } = await watched(bashScript(body));
  const line = Number.parseInt(message, 10);
  if (IS_REDUCED && /trap|\{1\.\.3000\}/.test(body)) expect([line, undefined]).toContain(failure?.line);
  else expect(failure).toMatchObject({ message: `x.sh:${message}`, line });
  expect(warnings.filter((warning) => !IS_REDUCED || warning.line !== line)).toEqual([]);
});

test.each([
  ['exit 1', 3],
  ['[ -f x ] && echo', 3],
  ['set -u\necho $nothing', 4],
  ['fi', 3],
  ['false', 3],
])('an earlier failure is not reported for %j', async (ending, line) => {
  const { failure, warnings } = await watched(bashScript(`false\n${ending}`));
  expect(failure?.line).toBe(line);
  expect(messages(warnings)).toEqual(['x.sh:2: false exited 1']);
});

test('a failure inside $(…) is not reported for the next command, which fails with the same status', async () => {
  const { failure, warnings } = await watched(bashScript('set -e\nf() {\nlocal x=$(false)\ncat /no/such\n}\nf'));
  expect(failure).toMatchObject({ line: 5, command: 'cat /no/such' });
  expect(messages(warnings)).toEqual(['x.sh:4: false exited 1']);
});

test.each([
  ['a plain command', `${MISSING}`, 2],
  ['local x=$(…)', `f() {\nlocal x=$(${MISSING})\n}\nf`, 3],
  ['an argument', `echo "$(${MISSING})"`, 2],
  ['a failure that travels up', `h() {\n${MISSING}\n}\ng() { h; }\nf() { x=$(g); }\nf`, 3],
  ['a loop in a pipeline', `seq 3 | while read -r n; do\n${MISSING}\ntrue\ndone`, 3],
  ['a function in a pipeline', `f() {\n${MISSING}\n}\necho | f`, 3],
  ['a script with its own ERR trap', `trap 'echo' ERR\n${MISSING}`, 3],
  ['a late round of a loop', `for i in {1..99}; do\n[ $i != 80 ] || ${MISSING}\ndone`, 3],
])('%s gives one warning', async (_, body, line) => {
  const dir = bashScript(`${body}\necho 1`);
  const { failure, warnings } = await watched(dir);
  expect(failure).toBeUndefined();
  if (IS_REDUCED && body.includes('trap')) return;
  expect(warnings).toEqual([
    { message: `x.sh:${line}: ${MISSING} exited 2`, file: join(dir, 'x.sh'), line, command: MISSING, exit_code: 2 },
  ]);
});

test.each([
  `if ${MISSING}; then :; fi; ${MISSING} || true; ! ${MISSING}; while ${MISSING}; do :; done`,
  `x=$(${MISSING}) || x=0; if y=$(${MISSING}); then :; fi`,
  `if [ -n "$(${MISSING})" ]; then :; fi; if [[ $(${MISSING}) ]]; then :; fi`,
  `f() { ${MISSING}; true; }; f || true; if (${MISSING}; true); then :; fi`,
  `${MISSING}\nif [ $? -ne 0 ]; then :; fi`,
  `x=$(${MISSING})\ncode=$?`,
  'n=0; ((n++)); let n=0; expr 0',
  'f() { [ -f x ] && echo; }; g() { f; }; g',
  `f() { ${MISSING} && echo; }; f`,
  ...[
    'for x in a "" b ""; do f | cat; done',
    'set -o pipefail; for x in a "" b ""; do f | cat; done',
    'for x in a "" b ""; do echo | f; done',
    'for x in a "" b ""; do f; done | cat',
    'set -o pipefail; for x in a ""; do f; done | sort',
    'printf "a\\n\\n" | while read -r x; do f; done',
    'printf "a\\n\\n" | while read -r x; do echo | f "$x"; done',
    'for x in a "" b ""; do y=$(f); y=$(echo | f); done',
    'for i in {1..99}; do x=; f; echo | f; done',
  ].map((loop) => `f() {\n[ -n "$x" ] && echo "$x"\n}\n${loop}`),
  'n=$(grep -c x /dev/null); echo a | grep -c x; LC_ALL=C grep x /dev/null; n=$(echo a | grep -c x)',
  'set -o pipefail; yes | head -1; echo a | grep x | wc -l',
  'set -o pipefail; n=$(echo a | grep x | wc -l)',
  'read -rd "" text <<<a; p=$(command -v no-such-tool)',
])('no warning for %j', async (body) => {
  expect((await watched(bashScript(`${body}\necho 1`))).warnings).toEqual([]);
});

test.each(['echo WARNING; exit 1', 'main() { echo WARNING; return 1; }\nmain', 'f() { return 2; }\nf\nr=$?\nexit $r'])(
  "a plugin's verdict is no warning: %j",
  async (body) => expect((await watched(bashScript(body))).warnings).toEqual([]),
);

test('a loop that fails 100,000 times is one warning and a few records', async () => {
  const { warnings, failure, bytes } = await watched(
    bashScript('for ((i = 0; i < 100000; i++)); do false; done\nexit 3'),
  );
  expect(messages(warnings)).toEqual(['x.sh:2: false exited 1']);
  expect(IS_REDUCED ? [3, undefined] : [3]).toContain(failure?.line);
  expect(bytes.length).toBeLessThan(50_000);
});

test.each(['', 'trap "echo bye" EXIT', 'trap "echo term; exit" TERM'])('a timeout names the line: %j', async (trap) => {
  const { failure } = await watched(bashScript(`${trap}\nf() {\nsh -c ':>ready; exec sleep 60'\n}\nf`), { stop: true });
  if (IS_REDUCED && trap) expect([4, undefined]).toContain(failure?.line);
  else expect(failure).toMatchObject({ message: "x.sh:4: was running sh -c ':>ready; exec sleep 60'", function: 'f' });
});

test.each([
  [['./x.sh']],
  [['bash', 'x.sh']],
  ['./x.sh --now'],
  ['cd . && timeout 60 ./x.sh 2>&1'],
  ['true; ./x.sh'],
  [['bash', '-c', './x.sh']],
])('a script is diagnosed as run: %j', async (run) => {
  const dir = bashScript(`cd /\n${MISSING}`);
  expect((await watched(dir, { run })).failure).toMatchObject({ file: join(dir, 'x.sh'), line: 3 });
});

test('a script is not reported for the rest of a command line', async () => {
  expect((await watched(bashScript('echo 1'), { run: './x.sh | grep 2' })).failure).toBeUndefined();
});

test('a bash script that the probe does not name is left alone', async () => {
  const dir = bashScript('#!/bin/sh\n./tool\n', { tool: '#!/bin/bash\nfalse\nexit 1\n' });
  expect((await watched(dir)).bytes.length).toBe(0);
});
