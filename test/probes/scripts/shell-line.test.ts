// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are shell code
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { foregroundLine } from '../../../src/probes/scripts/shell-line.ts';
import { scratch } from '../../support/scratch.ts';

test.each([
  'a && b 2>&1 <&3 |& c',
  `echo '&>' "a &> b &" \\&`,
  'echo "$(echo "&>x")" ${x:-&>y} $((1 &2)) $(( (3) &1 ))',
  'true # &>x &',
  'cat <<-"END"\n&>x &\n\tEND\n',
  'sleep 600 & echo 1',
  'a & b & wait',
  '(a &)',
  'curl "http://localhost/?a=1&"',
])('%j is left as it is', (line) => expect(foregroundLine(line)).toBe(line));

test.each([
  'say&>out; cat out',
  'say &>"a b" || cat "a b"',
  'say &>>out; say &>> out; cat out; exit 4',
  'say &>log.$(echo "a b" | tr -d " ") word; cat log.ab',
  'echo "[$(say &>/dev/null; echo $?)]"',
  'if say &>/dev/null; then echo yes; else echo no; fi',
  'cat <<END &>out\n&>kept\nEND\ncat out',
])('sh runs %j as bash does', (line) => {
  const say = 'say() { echo out "$@"; echo err >&2; return 3; }\n';
  const outcome = (shell: string, code: string) => {
    const { status, stdout, stderr } = spawnSync(shell, ['-c', say + code], { cwd: scratch(), encoding: 'utf8' });
    return { status, stdout, stderr };
  };
  expect(outcome('/bin/sh', foregroundLine(line))).toEqual(outcome('bash', line));
});
