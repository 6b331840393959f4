import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import * as z from 'zod';
import { plain } from '../../src/config/tree.ts';
import { readYamlFile } from '../../src/config/yaml-file.ts';
import { parseYaml } from '../../src/config/yaml-tree.ts';
import { scratch } from '../support/scratch.ts';
import { errorsOf, good, loadBad } from './kit.ts';

test.each(['*/5 * * * *', '* * * * *', '*/5'])('unquoted cron: %s is an error with its line and a hint', (cron) => {
  expect(errorsOf(`probes:\n  CPU:\n    cron: ${cron}\n`)).toEqual([
    expect.stringMatching(/^default.yaml:3:\d+: .*quotes/),
  ]);
});

test.each(['WEB', 'web'])('web: and %s: in one file name both lines', (second) => {
  expect(errorsOf(`probes:\n  web: {run: a}\n  ${second}: {run: b}\n`)).toEqual([
    expect.stringMatching(/^default.yaml:3:3: .*line 2 and line 3/),
  ]);
});

test.each(['no', 'Off', 'FALSE', 'false', '"no"'])('CPU: %s is off', (word) => {
  expect(good(`probes:\n  CPU: ${word}\n`).probes.CPU.enabled).toBe(false);
});

test.each(['', '# nothing\n', '---\n', '---\n# nothing\n...\n', 'probes:\n'])('%j has no settings', (text) => {
  expect(good(text).config).toMatchObject({ probes: [], concurrency: 8, watch: true });
});

const CLEAN = '# café\nprobes:\n  A:\n    run: |\n      echo 1\n      echo 2\n';
test.each([
  ['a BOM', Buffer.from(`\uFEFF${CLEAN}`)],
  ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['CRLF', Buffer.from(CLEAN.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(CLEAN.replaceAll('\n', '\r'))],
  ['a Latin-1 comment', Buffer.from(CLEAN, 'latin1')],
])('a file with %s reads like the clean one', (_, bytes) => {
  expect(good({ 'default.yaml': bytes }).probes.A.source).toMatchObject({ run: 'echo 1\necho 2\n' });
});

test('values that look like numbers stay as they were written', () => {
  const { A } = good(
    '%YAML 1.1\n---\nprobes:\n  A:\n    run: [a, 007]\n    at: 03:30\n    env: {PORT: 8080, V: 1.10, ID: 12345678901234567890, B: True, C: no}\n',
  ).probes;
  expect(A.timing.at).toBe('03:30');
  expect(A.source).toMatchObject({
    run: ['a', '007'],
    env: { PORT: '8080', V: '1.10', ID: '12345678901234567890', B: 'True', C: 'no' },
  });
});

test('anchors and merge keys work, and a later layer changes only the probe that it names', () => {
  const { A, B } = good({
    'default.yaml':
      'x-a: &a {run: a, retries: 5, env: {X: 1}}\nx-b: &b {retries: 6, for: 2}\nprobes:\n  A: *a\n  B: {timeout: 1s, <<: [*a, *b], run: b}\n',
    'local.yaml': 'probes: {A: {env: {X: 2}}}',
  }).probes;
  expect(A).toMatchObject({ retries: 5, source: { run: 'a', env: { X: '2' } } });
  expect(B).toMatchObject({ retries: 5, for: 2, timeoutMs: 1000, source: { run: 'b', env: { X: '1' } } });
});

test('names that JavaScript objects know are just text, or refused by name', () => {
  const { probes } = good('probes:\n  constructor: {run: a, env: {toString: b}}\n');
  expect(JSON.stringify(probes.CONSTRUCTOR.source)).toContain('"env":{"toString":"b"}');
  expect(errorsOf('__proto__: {watch: false}\n')).toEqual([expect.stringContaining('"__proto__" cannot be a key')]);
  expect(errorsOf('probes: {CPU: {warn: constructor > 1}}')[0]).toContain('which CPU lacks');
});

const doubling = Array.from({ length: 30 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n');
const deepening = Array.from({ length: 50 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}]`).join('\n');
test.each([
  ['over 1 MiB', '#'.repeat(1024 * 1024 + 1), /1 MiB/],
  ['runaway aliases', `x-0: &a0 []\n${doubling}`, /aliases expand/],
  ['a long text aliased often', `x-a: &a ${'a'.repeat(100_000)}\nx-b: [${'*a,'.repeat(200)}]`, /aliases expand/],
  ['an alias inside its own anchor', 'x-a: &a [*a]', /no anchor/],
  ['nesting through aliases', `x-0: &a0 []\n${deepening}`, /nested/],
  ['nested brackets', `a: ${'['.repeat(1_000_000)}`, /nested/],
  ['nested dashes', '- '.repeat(400_000), /nested/],
  ['too many items', `a: [${','.repeat(1_000_000)}]`, /200,000 keys and items/],
  ['endless documents', '---\n'.repeat(200_000), /200,000 keys and items/],
  ['tabs', 'probes:\n\tCPU: true\n', /:2:1: .*tabs/],
  ['two documents', 'watch: no\n---\nwatch: yes\n', /:2:1: .*one YAML document/],
  ['a tag', 'probes:\n  A:\n    run: ! test -e x\n', /:3:5: .*quotes/],
  ['a list', '- CPU\n', /key: value/],
  ['NUL bytes', 'watch: no\n\0\0\0', /not text/],
])('a file with %s is refused', (_, text, message) => {
  expect(errorsOf(text)).toEqual([expect.stringMatching(message)]);
});

test('a FIFO, a folder or a dead symlink in place of a file is refused', () => {
  const kit = scratch({ 'hosts/web1.yaml/a': '' });
  execFileSync('mkfifo', [join(kit, 'default.yaml')]);
  symlinkSync('gone', join(kit, 'local.yaml'));
  expect(loadBad(kit)).toEqual([
    'default.yaml: is not a regular file',
    'hosts/web1.yaml: is not a regular file',
    'local.yaml: cannot be read: it does not exist, or is a symlink to nothing',
  ]);
});

test('any file can be read against a schema of its own', () => {
  const dir = scratch({ 'a.yaml': 'port: 1', 'b.yaml': '\nprot: 1\nnames: [a, [b]]' });
  const schema = z.strictObject({ port: z.number(), names: z.array(z.string()).optional() });
  expect(readYamlFile(join(dir, 'a.yaml'), 'a.yaml', schema)).toEqual({ ok: true, value: { port: 1 } });
  expect(readYamlFile(join(dir, 'b.yaml'), 'b.yaml', schema)).toEqual({
    ok: false,
    errors: [
      'b.yaml:1:1: port is required',
      'b.yaml:2:1: unknown key "prot"; did you mean "port"?',
      'b.yaml:3:12: names[1] must be text',
    ],
  });
});

test('what the yaml library writes is read back', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.string(), fc.integer(), fc.boolean(), fc.constant(null)),
      fc.array(tie('value'), { maxLength: 4 }),
      fc.dictionary(fc.stringMatching(/^\w{1,8}$/), tie('value'), { maxKeys: 4 }),
    ),
  }));
  fc.assert(
    fc.property(value, (a) => {
      const { tree, errors } = parseYaml(stringify({ a }), 'f');
      expect(errors).toEqual([]);
      expect(tree && plain(tree)).toEqual({ a });
    }),
  );
});

test('any jumble of YAML gives a tree or an error, and no error quotes it', () => {
  const piece = fc.constantFrom(...'[]{},"\'\\*&!|>%@`#?\t\n', ': ', '- ', '  ', '<<', '---\n', 'k: ', '$ecret');
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30, size: 'max' }), (pieces) => {
      const { tree, errors } = parseYaml(pieces.join(''), 'f');
      expect(tree !== undefined || errors.length > 0).toBe(true);
      expect(JSON.stringify(errors)).not.toContain('ecret');
    }),
    { numRuns: 3000 },
  );
});

test.each([
  ['```yaml\n# a\nwatch: no\n```\n', /^default.yaml:1:1: .*Markdown fence/],
  ['watch:\u00a0no\nprobes: {}\n', /^default.yaml:1:6: .*no-break space/],
  ['probes:\n\tCPU:\n\t\twith: {a: 1}\n', /^default.yaml:2:1: .*tabs/],
])('what pasting left in %j is named', (text, message) => {
  expect(errorsOf(text)).toContainEqual(expect.stringMatching(message));
});
