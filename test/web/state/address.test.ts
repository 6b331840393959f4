import fc from 'fast-check';
import { expect, test } from 'vitest';
import { joinList, searchOf, splitList, withSearch } from '../../../src/web/state/address.ts';

test('any list of hidden series comes back from the address as it was', () => {
  const text = fc.array(fc.constantFrom(',', '%', '2C', '25', '&', '+', ' ', '"', 'é'), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(text.map((parts) => parts.join(''))), (items) => {
      const url = new URL(withSearch('/hosts', { hide: joinList(items) }), 'http://localhost');
      expect(splitList(searchOf(url).hide)).toEqual(items);
    }),
  );
});
