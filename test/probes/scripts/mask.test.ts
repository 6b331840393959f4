import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SecretMask } from '../../../src/probes/scripts/mask.ts';
import { scratch } from '../../support/scratch.ts';
import { attempt } from './support.ts';

const secret = (value: string) => ({ KEY: { file: join(scratch({ key: `${value}\n` }), 'key') } });

test('a script gets its secret', async () => {
  expect((await attempt('[ "$KEY" = "a b" ] && echo 1', { env: secret('a b') })).kind).toBe('read');
});

test.each([
  'echo "the key is $KEY"',
  'echo "up{key=\\"$KEY\\"} 1"',
  'echo "{\\"$KEY\\": 1, \\"b\\": \\"$KEY\\"}"',
  'echo "a=1"; echo "b=$KEY"',
  'echo "$KEY" >&2; exit 1',
  '#!/bin/bash\nset -x; eval "stat $KEY"',
  '#!/bin/bash\neval "stat $KEY"; echo 1',
  '#!/bin/bash\n. "$PROBE_LIB"; log info "$KEY"; sample n 1 "k=$KEY"; status warn "$KEY"; step "$KEY" true',
  '#!/bin/bash\n. "$PROBE_LIB"; die "$KEY"',
])('no secret comes back from %j', async (run) => {
  for (const value of ['zq7', 'zq7_long_enough_key']) {
    const everything = JSON.stringify(await attempt(run, { env: secret(value) }), (key, item) =>
      key === 'kit' || key === 'environment' ? undefined : item,
    );
    expect(everything).not.toContain(value);
    expect(everything).toContain('***');
  }
});

test('the trace masks a secret, and shows a plain variable', async () => {
  const { traces } = await attempt('true', { env: { ...secret('two\nlines'), PLAIN: 'seen' } });
  expect(traces.environment.split('\n')).toEqual(expect.arrayContaining(['KEY=***', 'PLAIN=seen']));
});

test('a secret does not spoil the words of the agent, or a number that happens to hold it', async () => {
  expect((await attempt('exit 1', { env: secret('exit') })).error.kind).toBe('exit');
  const { reading } = await attempt('echo a=912345678; echo b=$KEY', { env: secret('12345678') });
  expect(reading.samples).toEqual([{ name: 'a', value: 912345678 }]);
});

test('a secret that cannot be read fails the attempt', async () => {
  expect((await attempt('true', { env: { KEY: { file: '/no/key' } } })).error).toEqual({
    kind: 'missing_dependency',
    message: 'cannot read the secret in /no/key: there is no such file',
  });
});

test('a secret is hidden when escaped, encoded or printed in part', () => {
  const mask = new SecretMask(['p@ss"word', 'first line of key\nsecond line of key']);
  expect(mask.text('p@ss\\"word p%40ss%22word second line of key')).toBe('*** *** ***');
});

test('wherever output is cut, no more than three characters of a secret stay', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[g-z]{8,40}$/), fc.nat(50), (key, at) => {
      const [mask, bytes] = [new SecretMask([key]), Buffer.from(`-- ${key} --`)];
      expect(`${mask.bytes(bytes.subarray(0, at), 'end')}`).not.toMatch(/[g-z]{4}/);
      expect(`${mask.bytes(bytes.subarray(at), 'start')}`).not.toMatch(/[g-z]{4}/);
    }),
  );
});
