import { expect, test, vi } from 'vitest';
import { Lookups } from '../../../src/system/net/lookup.ts';

test('a resolver that hangs holds one thread, however often it is asked, and other names still resolve', async () => {
  const inPool = vi.fn(() => new Promise(() => {}));
  const lookups = new Lookups(inPool);
  for (let run = 0; run < 10; run++)
    await expect(lookups.addresses('hung.test', AbortSignal.timeout(5))).rejects.toThrow();
  const found = await lookups.addresses('localhost', new AbortController().signal);
  expect(found).toContainEqual({ address: '127.0.0.1', family: 4 });
  expect(inPool).toHaveBeenCalledTimes(1);
});
