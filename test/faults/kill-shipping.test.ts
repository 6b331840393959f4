import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { Store } from '../../src/store/store.ts';
import { startCortex } from '../support/cortex.ts';
import { PATIENTLY } from '../support/daemon.ts';
import { faultSite, TYPICAL_PROBES } from './rig/fault-site.ts';
import { logKills } from './rig/kill-at.ts';
import { randomInts, rounds } from './rig/random.ts';
import { allResults, readStored } from './rig/store-checker.ts';

/** A batch has left the agent; the cortex has it all; the cortex has answered; the answer has gone to the agent. */
const STAGES = ['sent', 'passed', 'answered', 'returned'];

/** A proxy before the cortex, which tells how far each batch of results has come. */
async function relay(target: string, onStage: (stage: string) => void) {
  const server = createServer((incoming, reply) => {
    const reach = (stage: string) => incoming.url?.endsWith('/results') && onStage(stage);
    reach('sent');
    const { method, headers, url } = incoming;
    const outgoing = request(`${target}${url}`, { method, headers, agent: false }, (answer) => {
      reach('answered');
      answer.on('error', () => reply.destroy()).pipe(reply.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    incoming.pipe(outgoing.on('error', () => reply.destroy()).on('finish', () => reach('passed')));
    reply.on('finish', () => reach('returned')).on('close', () => outgoing.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

function countResults(state: string) {
  const store = Store.read(state);
  const { length } = allResults(store);
  store.close();
  return length;
}

test('kills of the agent or the cortex during shipping leave the cortex with each result once', async () => {
  const cortex = await startCortex();
  let onStage = (_stage: string) => {};
  const url = await relay(cortex.url, (stage) => onStage(stage));
  const outputs = { cortex: { url, join_token_file: cortex.joinTokenFile } };
  const place = faultSite(TYPICAL_PROBES, { outputs });
  const moments = randomInts(rounds(60), 0, STAGES.length - 1);
  for (const [n, moment] of moments.entries()) {
    const daemon = place.spawn();
    const isBoth = n % 4 === 1;
    let cortexEnded: Promise<unknown> | undefined;
    onStage = (stage) => {
      if (stage !== STAGES[moment]) return;
      daemon.child.kill('SIGKILL');
      if (isBoth) cortexEnded ??= cortex.stop('SIGKILL');
    };
    await expect.poll(() => daemon.child.signalCode ?? daemon.output.stdout.slice(-1000), PATIENTLY).toBe('SIGKILL');
    onStage = () => {};
    await daemon.exited;
    place.audit(daemon);
    if (await cortexEnded) await cortex.start();
  }

  place.setProbes({});
  const last = await place.start();
  await expect.poll(() => countResults(cortex.state), PATIENTLY).toBeGreaterThanOrEqual(countResults(place.state));
  const results = await place.finish(last);
  await cortex.stop();
  const byRun = (list: typeof results) => list.toSorted((a, b) => a.run_id.localeCompare(b.run_id));
  const shipped = readStored(cortex.state);
  expect(byRun(shipped.results)).toEqual(byRun(results));
  expect(shipped.checkpoints).toEqual(readStored(place.state).checkpoints);
  logKills(moments.length, `in shipping: ${results.length} results arrived once`);
});
