// Inputs on which the fuzzer made a parser throw an error of the wrong kind. Each is refused now.
import { expect, test } from 'vitest';
import { scratch } from '../support/scratch.ts';
import { tryParse } from './target.ts';
import { TARGETS } from './targets/all.ts';

test.each([
  ['systemctl-show', 'ActiveState=active\nSubState=running\n\nActiveState=activating'],
  ['deploy-reply', '{"step":7}'],
  ['deploy-reply', '{"survey":{"version":"1.0.0","agent":"running","changes":[]}}'],
  ['deploy-reply', '{"verdict":{"outcome":"edited"}}'],
  ['kit-unpack', `${'a'.repeat(256)} file:00`],
  ['kit-unpack', `${'a/'.repeat(20_000)}b file:00`],
  ['kit-unpack', 'a file:00\na file:00'],
  ['kit-unpack', 'a\0 file:00'],
  ['control-reply', '{"value":{"pro'],
  ['control-reply', '7'],
])('%s refuses input %#', async (name, input) => {
  expect(await tryParse(TARGETS[name], Buffer.from(input), scratch())).toBe(false);
});
