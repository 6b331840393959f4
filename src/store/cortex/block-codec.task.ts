// A worker thread that packs or unpacks blocks for a cortex.
import { parentPort } from 'node:worker_threads';
import { errorMessage } from '../../base/errors.ts';
import { inTurn } from '../../base/in-turn.ts';
import { Damage } from '../errors.ts';
import { type CodecReply, codecInThisThread } from './block-codec.ts';

const send = (reply: CodecReply): void => parentPort?.postMessage(reply);
const inOrder = inTurn();

parentPort?.on('message', async ({ job, args }: { job: string; args: unknown[] }) => {
  try {
    send({ value: await inOrder(() => Reflect.apply(codecInThisThread, undefined, [job, ...args])) });
  } catch (error) {
    send({ error: { message: errorMessage(error), isDamage: error instanceof Damage } });
  }
});
