import { expect, test } from 'vitest';
import { maskValue } from '../../src/config/mask.ts';

test.each([
  ['with.url', 'https://me:p@ss@shop.example/health?k=v&t=w', 'https://***@shop.example/health?k=***&t=***'],
  ['ping', 'https://hc.example/abc', 'https://hc.example/***'],
  ['notify.webhook.url', 'https://hooks.example/T0/B0/x', 'https://hooks.example/***'],
  ['with.headers.X-Anything', 'abc', '***'],
  ['with.password', 1234, '***'],
  ['env.FEED_KEY', 'abc', '***'],
  ['env.PGPASSWORD', 'abc', '***'],
  ['env.DB', 'postgres://me:abc@db/x', 'postgres://***@db/x'],
  ['env.GH', 'ghp_0123456789abcdefghijABCD', '***'],
  ['run', 'TOKEN=abc feed --password "a b" --full', 'TOKEN=*** feed --password *** --full'],
  ['run', 'curl -H "Authorization: Bearer abc" -u me:abc x', 'curl -H "Authorization: ***" -u *** x'],
  ['run', 'mysql -pabc db', 'mysql -p*** db'],
])('%s: %s is masked', (path, value, shown) => {
  expect(maskValue(value, path.split('.'))).toBe(shown);
});

test.each([
  ['env.PORT', 8080],
  ['env.FEED_KEY.file', '/etc/feed.key'],
  ['with.headers.Accept', 'text/plain'],
  ['run', 'check_tcp -H localhost -p 22'],
  ['run', 'find /var -print'],
  ['warn', 'sessions{token="a"} > 5'],
])('%s: %s stays', (path, value) => {
  expect(maskValue(value, path.split('.'))).toBe(value);
});
