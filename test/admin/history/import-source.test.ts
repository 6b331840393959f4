import { expect, test } from 'vitest';
import { openSource } from '../../../src/admin/history/import-source.ts';
import { scratch } from '../../support/scratch.ts';

test('a line without an end is refused at the limit of a line, and not at that of a file', () => {
  expect(openSource('/dev/zero')).toThrow('a line of more than 16 MiB');
});

test.each(['\n', '\r'])('a larger file of lines that end in %j is read', (end) => {
  const text = `${'a'.repeat(3_000_000)}${end}`.repeat(6);
  expect(openSource(`${scratch({ file: text })}/file`)()).toHaveLength(text.length);
});
