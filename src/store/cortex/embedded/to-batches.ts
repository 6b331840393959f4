import { gzipSync } from 'node:zlib';
import type { ReceivedBatch, ReceivedResult } from '../../results/write-received.ts';

/** Compressing a shorter text costs more than writing it. */
const COMPRESSED_FROM_LENGTH = 4 * 1024;

/** Makes a batch of each run of one host's results. Where that is all of an agent's batch, it keeps the agent's body. */
export function toBatches(results: readonly ReceivedResult[]): ReceivedBatch[] {
  const runs: ReceivedResult[][] = [];
  for (const result of results) {
    const run = runs.at(-1);
    if (run?.[0]?.host === result.host && run[0].sentIn === result.sentIn) run.push(result);
    else runs.push([result]);
  }
  return runs.map((run) => {
    const { host, sentIn } = run[0] as ReceivedResult;
    return {
      host,
      // A copy, since a Buffer may be part of a larger one, which would go to the store's thread whole.
      body: sentIn?.count === run.length ? new Uint8Array(sentIn.body) : bodyOf(run),
      jsonLength: run.reduce((sum, { json }) => sum + json.length, 0),
      results: run.map(({ probe, run_id, time, day, isLatest }) => ({ probe, run_id, time, day, isLatest })),
    };
  });
}

function bodyOf(results: ReceivedResult[]): ReceivedBatch['body'] {
  const text = ['', ...results.map(({ json }) => json)].join('\n');
  return text.length < COMPRESSED_FROM_LENGTH ? text : new Uint8Array(gzipSync(text, { level: 1 }));
}
