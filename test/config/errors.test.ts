import { expect, test } from 'vitest';
import * as z from 'zod';
import { validate } from '../../src/config/validate.ts';
import { parseYaml } from '../../src/config/yaml-tree.ts';
import { optionKinds } from '../../src/model/option-kinds.ts';
import { errorsOf, good } from './kit.ts';

test('every error of a file comes at once, each with its place', () => {
  const text = `concurency: 2
probes:
  CPU:
    evry: 5s
    timeout: 30
    warn:
      - busy_percent > 90
      - bussy_percent > 90
  DISK_SPACE:
    with: {mount: [/], hung_after: 2}
    every: fortnight
  MEMROY: true
  FEED: {rn: x}
`;
  expect(errorsOf(text)).toEqual([
    'default.yaml:1:1: unknown key "concurency"; did you mean "concurrency"?',
    'default.yaml:4:5: unknown key "evry" in probes.CPU; did you mean "every"?',
    'default.yaml:5:5: probes.CPU.timeout must be a duration with a unit, such as 30s, 5m or 2h',
    'default.yaml:8:9: probes.CPU.warn names the sample "bussy_percent", which CPU lacks; did you mean "busy_percent"?',
    'default.yaml:10:12: unknown key "mount" in probes.DISK_SPACE.with; did you mean "mounts"?',
    expect.stringMatching(/^default.yaml:10:24: probes.DISK_SPACE.with.hung_after must be a duration/),
    expect.stringMatching(/^default.yaml:11:5: probes.DISK_SPACE: "fortnight" is not a schedule/),
    'default.yaml:12:3: probes.MEMROY names no built-in, script or command; did you mean "MEMORY"?',
    'default.yaml:13:10: unknown key "rn" in probes.FEED; did you mean "run"?',
  ]);
});

test('an error in merged options names the layer that it came from', () => {
  const files = {
    'default.yaml': 'probes:\n  DISK_SPACE: {with: {hung_after: 2}}',
    'hosts/web1.yaml': 'probes:\n  DISK_SPACE:\n    with: {mounts: [/, var]}',
  };
  expect(
    errorsOf(files)
      .map((line) => line.split(' ')[0])
      .sort(),
  ).toEqual(['default.yaml:2:23:', 'hosts/web1.yaml:3:24:']);
});

test.each([
  ['run: a, timeout: 0s', 'timeout must be from 1ms to 24d'],
  ['run: a, timeout: 25d', 'timeout must be from 1ms to 24d'],
  ['run: a, kill_after: 1y', 'kill_after must be from 0s to 24d'],
  ['run: a, retries: -1', 'retries must be a whole number'],
  ['run: a, for: 5m', 'for must be a whole number'],
  ['run: a, max_output: 100', 'max_output must be a size with a unit'],
  ['run: a, format: nagois', 'did you mean "nagios"?'],
  ['run: a, timezone: Mars/Base', 'must be an IANA time zone'],
  ['run: a, catch_up: maybe', 'must be true or false'],
  ['run: a, env: {A-B: 1}', 'is not a valid variable name'],
  ['run: a, env: {A: {fiel: x}}', 'did you mean "file"?'],
  ['run: a, env: {A: [1]}', 'must be text, or { file: PATH }'],
  ['run: a, env: [A=1]', 'env must be a map'],
  ['run: a, ping: "ftp://x"', 'must be a URL'],
  ['run: a, every: day, cron: "* * * * *"', '"cron" cannot go with "every"'],
  ['run: ""', 'must not be empty'],
  ['run: []', 'must start with a program'],
  ['run: "a\\0"', 'NUL'],
  ['run: a, type: CPU', 'cannot be used together with "run"'],
  ['run: a, with: {a: 1}', 'is only for a built-in'],
  ['type: CPU, env: {A: 1}', 'is only for a script or command'],
  ['type: CPU, with: {a: 1}', 'it takes none'],
  ['run: a, timeout:5s', 'a colon and a space'],
])('{%s} is an error', (entry, message) => {
  expect(errorsOf(`probes:\n  A: {${entry}}`).join('\n')).toContain(message);
});

test('a name that could leave its folder is an error', () => {
  expect(errorsOf('probes: {"../x": {run: a}}')).toEqual([expect.stringContaining('is not a valid name')]);
});

test('a bad schedule in defaults is one error', () => {
  expect(errorsOf('defaults: {every: 5}\nprobes: {CPU: true, LOAD: true}')).toEqual([
    expect.stringMatching(/^default.yaml:1:12: .*needs a unit/),
  ]);
});

test.each([
  'env: {A: "hunter2}',
  'env: {A: *hunter2}',
  'env: {A: !hunter2 x}',
  'env: {A: "\\hunter2"}',
  'env: {A: @hunter2}',
  'env: {A:hunter2}',
  'env: {A: [hunter2]}',
  'env: A=hunter2',
  'ping: user:hunter2@example',
  'ping: x: hunter2',
  'password: hunter2',
  'with: {password=hunter2}',
])('the error for %s does not show the secret', (line) => {
  expect(errorsOf(`probes:\n  A:\n    run: a\n    ${line}\n`).join('\n')).not.toContain('unter2');
});

test('a flood of errors is cut short', () => {
  const errors = errorsOf(Array.from({ length: 500 }, (_, n) => `k${n}: 1`).join('\n'));
  expect([errors.length, errors.at(-1)]).toEqual([201, '… and 300 more']);
});

test('an entry that names nothing is broken, and the kit still loads', () => {
  const { probes, problems } = good('probes:\n  CPU: true\n  GONE: {every: 5s}\n  X: {type: CUP}\n');
  expect(probes.GONE.source).toMatchObject({ kind: 'broken', error: { kind: 'not_found' } });
  expect(problems).toEqual([
    expect.stringMatching(/^default.yaml:3:3: probes.GONE names no built-in/),
    expect.stringMatching(/^default.yaml:4:7: .*did you mean "CPU"/),
  ]);
});

test('of several forms, the error is about the one that was meant', () => {
  const { list, text, url } = optionKinds('/');
  const forms = z.union([z.strictObject({ hook: z.strictObject({ url }) }), z.strictObject({ mail: text })]);
  const { tree } = parseYaml('to:\n  - mail: a\n  - hook: {}\n', 'f');
  expect(tree && validate(tree, z.strictObject({ to: list(forms) }))).toMatchObject({
    errors: [{ place: { line: 3 }, message: 'to[1].hook.url is required' }],
  });
});
