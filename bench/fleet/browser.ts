// Times pages from a thread of its own, so that the work of the simulated hosts does not count towards them.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { MeasuredCortex } from './cortex.ts';

/** It asks for each path in turn, about once a second, and keeps its connection as a browser does. */
const PROGRAM = `
  const { parentPort, workerData: { url, headers, paths } } = require('node:worker_threads');
  const https = require('node:https'), { setTimeout: sleep } = require('node:timers/promises');
  const agent = new https.Agent({ keepAlive: true, rejectUnauthorized: false });
  const get = (path) => new Promise((resolve, reject) => https.get(url + '/api/v1' + path, { agent, headers }, (reply) => {
    if (reply.statusCode !== 200) reject(new Error(path + ': HTTP ' + reply.statusCode));
    reply.on('end', resolve).resume();
  }).on('error', reject));
  let isOver = false;
  parentPort.once('message', () => { isOver = true; });
  (async () => {
    const times = paths.map(() => []);
    while (!isOver) {
      for (const [index, path] of paths.entries()) {
        const started = performance.now();
        await get(path);
        times[index].push(performance.now() - started);
        await sleep(800 / paths.length);
      }
    }
    parentPort.postMessage(times);
  })();`;

/** Gives the times of each path until `work` ends. */
export async function browse(
  { url, headers }: MeasuredCortex,
  paths: string[],
  work: Promise<unknown>,
): Promise<number[][]> {
  const worker = new Worker(PROGRAM, { eval: true, workerData: { url, headers, paths } });
  const end = (): void => worker.postMessage('end');
  work.then(end, end);
  try {
    return (await once(worker, 'message'))[0];
  } finally {
    await worker.terminate();
  }
}
