import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StreamMask } from '../../../src/probes/jobs/stream-mask.ts';

const FORMS = ['ab.aab', 'ab.a', 'é(b'];

test('however the output is split, it is masked as it would be in one piece', () => {
  const parts = fc.array(fc.constantFrom('a', 'b', '.', 'é', '(', ' ', ...FORMS), { maxLength: 30 });
  const property = fc.property(parts, fc.array(fc.integer({ min: 1, max: 5 })), (words, sizes) => {
    const text = `${words.join('')}\n`;
    let rest = Buffer.from(text);
    const mask = new StreamMask(FORMS);
    const masked = [...sizes, rest.length].map((size) => {
      const piece = rest.subarray(0, size);
      rest = rest.subarray(size);
      return mask.push(piece);
    });
    expect(String(Buffer.concat([...masked, mask.end()]))).toBe(text.replace(/ab\.aab|ab\.a|é\(b/g, '***'));
  });
  fc.assert(property, { numRuns: 500 });
});

test('only the start of a secret is held back, and it is masked if the output ends there', () => {
  const mask = new StreamMask(['swordfish']);
  expect(String(mask.push(Buffer.from('the word is sword')))).toBe('the word is ');
  expect(String(mask.end())).toBe('***');
});
