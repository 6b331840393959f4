/** Runs asynchronous work one piece at a time, in the order of the calls. A failure affects only its own caller. */
export type InTurn = <Value>(work: () => Value | Promise<Value>) => Promise<Value>;

export function inTurn(): InTurn {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => {});
    return result;
  };
}
