// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are bash
import { expect, test } from 'vitest';
import { bashScript, watched } from './run-traced.ts';

const FILES = {
  'strict.sh': 'set -Eeuo pipefail\n',
  'part.sh': 'part() { false; echo "part $?"; }\nfalse\necho "sourced $? $LINENO"\nreturn 4\n',
  'trap.sh': 'trap "echo caught" ERR\n',
  'child.sh': '#!/bin/bash\necho "child $- [$BASH_ENV]"; trap -p; false; exit 2\n',
};
const F = 'f() {\nfalse\necho "in f $?"\n(false; true)\nx=$(false; echo y)\nreturn 3\n}\n';
const OWN = `trap 'echo "ERR $? $LINENO $BASH_COMMAND \${FUNCNAME[*]} \${BASH_LINENO[*]}" >&2' ERR\n`;

const SCRIPTS: Record<string, string> = {
  '$?': `${F}f; echo $?; false; echo $?; (exit 9); echo $?; ! true; echo $?; false; x=$?; echo $x`,
  $_: 'echo "$_"; echo a b; echo "$_"; false c; echo "$_"; f() { echo "$_"; false d; }; f e; echo "$_"; x=1; echo "[$_]"',
  PIPESTATUS:
    'true | (exit 3) | false; echo "${PIPESTATUS[@]}"; set -o pipefail; false | true; echo "${PIPESTATUS[@]}"',
  BASH_REMATCH: '[[ abc =~ (b)(c) ]]; false; set -u; trap : INT; echo "${BASH_REMATCH[@]}"',
  'positional parameters': 'set -- a "b c" -x; false; shift; echo "$#" "$@"; f() { false; echo "$@"; }; f z',
  'IFS, REPLY and OPTIND': 'IFS=:; read <<<r; getopts a o -a; false; set -- a b; echo "$* $REPLY $OPTIND"',
  '$!': 'true & p=$!; false; wait; [[ $p == "$!" ]] && echo same',
  '$-': 'echo $-; f() { echo "$- $SHELLOPTS"; }; f; set +o; o=$(set +o); eval "$o"; echo $-; set -E; echo $-',
  'LINENO and caller':
    'f() {\necho $LINENO; caller 0\nfalse\necho $LINENO\n}\nf\necho $LINENO\necho $(\necho $LINENO\n)',
  'a read-only IFS': 'readonly IFS=:; false; echo $?; set -e; for i in {1..3000}; do :; done; echo end',
  'odd shell options': `shopt -s failglob nullglob nocasematch extglob; set -Cfk; ${F}f; set -u; trap : INT; echo end`,
  'commands full of brackets':
    'a[0]="]$(echo once >&2)["; false "]" "$(echo twice >&2)" \'`echo never >&2`]\'; echo $?',
  'set -a': 'set -a; false; set -u; env | grep -ci __probe; env | grep -c BASH_ENV',
  'own functions named like builtins': 'printf() { echo mine; }; trap() { echo mine; }; false; printf; trap x ERR',
  'own EXIT trap': `trap 'echo "bye $? $BASH_COMMAND $1"' EXIT; ${F}f; exit 5`,
  'own EXIT trap in a function': `g() { trap 'echo "bye $? \${FUNCNAME[*]}"; exit 7' EXIT; exit 2; }; g`,
  'own TERM trap': `trap 'echo term $?; exit 9' TERM; kill $$; echo late`,
  'death by a signal': 'false; kill $$; echo late',
  'own ERR trap': `${OWN}${F}f; false; (false); echo end`,
  'own ERR trap, then -E': `${OWN}set -E\n${F}f`,
  'own ERR trap, with -E from a sourced file': `. ./strict.sh; set +e\n${OWN}${F}f`,
  'own ERR trap, with errtrace': `set -o errtrace\n${OWN}${F}f`,
  'own ERR trap, with -E in #!': `#!/bin/bash -E\n${OWN}${F}f\n`,
  'own ERR trap in a function': `${F}g() {\n${OWN}false\nf\n}\ng; false; f`,
  'own ERR trap two calls down': `${F}h() {\n${OWN}return 4\n}\ng() { h; false; h; }; k() { g; }; k; false; f; trap -p`,
  'own ERR trap in a function that succeeds': `${F}g() {\n${OWN}}\ng; false; echo "$_"; f`,
  'own ERR trap from a sourced file': `${F}. ./trap.sh; false; f; trap -p RETURN`,
  'own ERR trap in a subshell': `${F}(\n${OWN}f\n); f`,
  'own ERR trap through a variable': `${F}on() { trap "$1" "$2"; }; on 'echo caught' ERR; f`,
  'own ERR trap through eval': `${F}eval "trap 'echo caught' err"; f`,
  'own ERR trap after &&, with an assignment': `${F}true && LC_ALL=C trap 'echo caught' ERR EXIT; f`,
  'own ERR trap taken off': `${OWN}${F}f; trap - ERR; f; trap -p ERR`,
  'own ERR trap after a long loop': `${F}for i in {1..99}; do false; done; ${OWN}f`,
  'own ERR trap after thousands of commands': `${F}for i in {1..3000}; do false; done; ${OWN}f`,
  'thousands of commands': `${F}g() { for i in {1..3000}; do false x; s+=$?$_; done; }; g; echo $s; set -ux; f; exit 4`,
  'own EXIT trap before thousands': `trap 'echo bye $?' EXIT; for i in {1..3000}; do :; done; exit 4`,
  'own ERR trap of many lines': `${F}trap '${'# padding\n'.repeat(300)}echo caught' ERR; f`,
  'own RETURN trap': `${F}g() { trap 'echo "left \${FUNCNAME[0]}"; trap - RETURN' RETURN; f; false; }; g; f; g`,
  'own RETURN trap with -T': `set -T; ${F}trap 'echo "left \${FUNCNAME[0]}"' RETURN; f; false`,
  'own DEBUG trap': `${F}trap 'echo "> $BASH_COMMAND"' DEBUG; f; false`,
  'a list of traps': 'trap : INT; trap; trap -p; false',
  'saved traps':
    'trap "echo bye" EXIT; a=$(trap -p EXIT); echo "$a"; b=$(trap -p ERR); echo "[$b]"; c=$(trap); echo "$c"',
  extdebug: `shopt -s extdebug; ${OWN}${F}f`,
  'exec 3>': 'exec 3>out 4>&1 9>lock; false; echo three >&3; cat out lock; exec {fd}>more; echo $fd',
  "the side channel's own descriptor": 'exec 97>out; false; echo mine >&97; cat out',
  'a failure under set -a': 'set -a; false; echo $?; env | grep -c __probe; x=1; printenv x',
  'closed descriptors': 'for n in {3..120}; do eval "exec $n>&-"; done; false; echo $?; exec 2>&-; false; echo $?',
  'closed stdout': 'exec 3>&1 >&-; false; echo $? >&3',
  stdin:
    'printf "a\\nb\\n" | while read -r l; do false; echo "$l"; done; shopt -s lastpipe; echo c | read -r l; echo "$l"',
  'a child script': './child.sh; echo $?; bash -c "echo \\$-"',
  'exported options': 'export SHELLOPTS; ./child.sh',
  'a sourced file': '. ./part.sh; echo $?; part',
  exec: 'false; exec echo replaced',
  'errors of bash': 'nothing-here; cd /nowhere; echo $((1/0))\nexit abc',
  'a syntax error': 'echo one\nfi',
  'set -v': 'set -v\nfalse\necho $?',
  'set -x to a descriptor': 'exec 5>&1; BASH_XTRACEFD=5; set -x; false; echo $?',
  'set -x from a variable': 'o=-x; set $o; false; set +x; echo $?',
  'set -x on condition': 'D=1; ${D:+set -x}; false; echo $?',
  'set -x in #!': '#!/bin/bash -x\nfalse\necho $?\n',
  'POSIX mode': `set -o posix; ${F}f; trap : INT; echo $?`,
};

async function compare(body: string) {
  const dir = bashScript(body, FILES);
  const plain = await watched(dir, { diagnose: false });
  const diagnosed = await watched(dir);
  expect(plain.bytes.length).toBe(0);
  expect(diagnosed.bytes.length).toBeGreaterThan(0);
  expect(diagnosed.seen).toEqual(plain.seen);
}

test.each(Object.entries(SCRIPTS))('diagnosis changes nothing: %s', (_, body) => compare(body));

const MODES = ['-e', '-u', '-E', '-x', '-eu -o pipefail', '-Eeux', '-T'];
const UNDER_MODES = ['$?', '$_', 'own EXIT trap', 'own ERR trap', 'own ERR trap in a function', 'a sourced file'];

test.each(MODES)('diagnosis changes nothing under set %s', async (mode) => {
  for (const name of UNDER_MODES) await compare(`set ${mode}\n${SCRIPTS[name]}`);
});
