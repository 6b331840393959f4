import { text } from 'node:stream/consumers';
import { errorMessage, UserError } from '../../base/errors.ts';
import { exitNow } from '../host/exit.ts';

/** A function that takes JSON and gives JSON. */
export type Task = (input: never) => unknown;

/** `exitCode` is a UserError's. */
export type TaskAnswer = { value?: unknown } | { error: string; exitCode?: number };

/** The body of a NAME.task.ts: it reads the input, calls `task`, prints the answer and exits. */
export async function serveTask(task: Task): Promise<void> {
  const print = process.stdout.write.bind(process.stdout);
  // What a library prints must not end up in the answer.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  let answer: string;
  try {
    const { input }: { input: never } = JSON.parse(await text(process.stdin));
    answer = JSON.stringify({ value: await task(input) } satisfies TaskAnswer);
  } catch (error) {
    const exitCode = error instanceof UserError ? error.exitCode : undefined;
    answer = JSON.stringify({ error: errorMessage(error), exitCode } satisfies TaskAnswer);
  }
  print(answer, () => exitNow(0));
}
