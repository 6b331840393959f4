import { expect, test } from 'vitest';
import { KitLogger } from '../../src/agent/kit-logger.ts';

test('at a start, only what changed since the previous agent is logged as discovered or dropped', () => {
  const [kept, gone, added] = ['NGINX', 'REDIS', 'MYSQL'].map((name) => ({ name, type: name, found: 'it runs' }));
  const lines = [];
  const log = { write: (_level, event, message) => event === 'discovery_changed' && lines.push(message) };
  new KitLogger(log, '/kit', [kept, gone]).loaded({ config: { probes: [], discovered: [kept, added] }, ignored: [] });
  expect(lines).toEqual(['Found MYSQL: it runs', 'Dropped the discovered probe REDIS']);
});
