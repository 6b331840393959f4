// A worker thread that packs or unpacks blocks for a cortex.
import { parentPort } from 'node:worker_threads';
import { errorMessage } from '../../base/errors.ts';
import { Damage } from '../errors.ts';
import { type CodecReply, codecInThisThread } from './block-codec.ts';

const send = (reply: CodecReply): void => parentPort?.postMessage(reply);

parentPort?.on('message', async ({ job, args }: { job: string; args: unknown[] }) => {
  try {
    send({ value: await Reflect.apply(codecInThisThread, undefined, [job, ...args]) });
  } catch (error) {
    send({ error: { message: errorMessage(error), isDamage: error instanceof Damage } });
  }
});
