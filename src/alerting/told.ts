import type { Memos } from '../store/memos.ts';
import type { Problem } from './compare.ts';

export interface Subject {
  host: string;
  probe: string;
}

/** What a channel was last told of one probe on one host. */
export interface Account extends Subject {
  problems: Problem[];
  /** When, in milliseconds since the epoch. */
  at: number;
}

/** All that one channel believes is wrong. What is in its queue counts as told. */
export class Told {
  readonly #memos: Memos;
  readonly #prefix: string;

  constructor(memos: Memos, channelId: number) {
    this.#memos = memos;
    this.#prefix = `notify/told/${channelId}/`;
  }

  problems({ host, probe }: Subject): Problem[] {
    return this.#memos.get<Account>(`${this.#prefix}${host}/${probe}`)?.problems ?? [];
  }

  all(): Account[] {
    return this.#memos.list<Account>(this.#prefix).map(([, account]) => account);
  }

  set({ host, probe }: Subject, problems: Problem[], at: number): void {
    this.#memos.set(
      `${this.#prefix}${host}/${probe}`,
      problems.length === 0 ? undefined : { host, probe, problems, at },
    );
  }

  forget(subject: Subject): void {
    this.set(subject, [], 0);
  }
}
