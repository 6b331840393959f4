import { standInResult } from '../../alerting/notification.ts';
import { Notifier } from '../../alerting/notifier.ts';
import type { Subject } from '../../alerting/told.ts';
import type { Folders } from '../../base/folders.ts';
import type { Channel } from '../../model/channels.ts';
import { type Finding, type Result, severity } from '../../model/result.ts';
import type { Store } from '../../store/store.ts';
import type { Log } from '../../system/log/log.ts';
import type { Fleet } from '../fleet.ts';
import { Gathering, type Waits } from './gathering.ts';
import type { Handling } from './handling.ts';
import { probeOf, STAND_INS } from './stand-ins.ts';
import type { OpenProblem, Watcher } from './watcher.ts';

const MEMO = 'untold/';

export interface AlertsParts {
  fleet: Fleet;
  watcher: Watcher;
  handling: Handling;
  store: Pick<Store, 'memos' | 'commit'>;
  folders: Folders;
  log: Log;
  waits: () => Waits;
}

interface Untold extends Subject {
  hasRecovery: boolean;
}

/** Tells the channels how problems stand, once news has stopped coming. What came and went meanwhile is never told. */
export class Alerts {
  readonly #parts: AlertsParts;
  readonly #notifier: Notifier;
  readonly #gathering: Gathering;
  readonly #untold: Map<string, Untold>;
  /** Those of the untold that a silence or an acknowledgement holds back. */
  readonly #held = new Set<string>();
  #channels: readonly Channel[] = [];
  #isTelling = false;

  constructor(parts: AlertsParts) {
    const { store, log, folders, watcher } = parts;
    this.#parts = parts;
    this.#gathering = new Gathering(parts);
    this.#untold = new Map(store.memos.list<Untold>(MEMO));
    this.#notifier = new Notifier({
      memos: store.memos,
      log,
      place: folders,
      commit: () => store.commit(),
      // Only for reminders. News is held back here, since the notifier would let it go one message at a time.
      isSilenced: (subject) => !this.#isTelling && this.#isHeld({ ...subject, hasRecovery: false }, Date.now()),
      latest: (subject) => this.#resultOf(subject, Date.now()),
      groupsReminders: true,
    });
    watcher.onChange((problem) => {
      this.#note(problem);
      this.#gathering.add(problem);
    });
  }

  /** A new channel hears of the problems that are open. */
  apply(channels: readonly Channel[]): void {
    this.#channels = channels;
    this.#notifier.apply(channels, (subject) => this.#exists(subject));
    for (const problem of this.#parts.watcher.problems()) this.#note(problem);
    this.#gathering.add();
  }

  /** To be called each second. */
  tick(now: number): void {
    for (const key of this.#held) {
      const untold = this.#untold.get(key);
      if (untold !== undefined && this.#isHeld(untold, now)) continue;
      this.#held.delete(key);
      this.#gathering.add();
    }
    if (this.#gathering.isRipe(now)) this.#tell(now);
  }

  troubles(): string[] {
    return this.#notifier.troubles();
  }

  stop(): Promise<void> {
    return this.#notifier.stop();
  }

  #note(problem: OpenProblem): void {
    const subject = { host: problem.host, probe: probeOf(problem) };
    const key = `${MEMO}${subject.host}/${subject.probe}`;
    const untold = { ...subject, hasRecovery: problem.status === 'ok' || this.#untold.get(key)?.hasRecovery === true };
    this.#untold.set(key, untold);
    this.#parts.store.memos.set(key, untold);
  }

  #tell(now: number): void {
    const results: Result[] = [];
    let isAnyGone = false;
    for (const [key, untold] of this.#untold) {
      if (this.#isHeld(untold, now)) {
        this.#held.add(key);
        continue;
      }
      if (this.#exists(untold)) results.push(this.#resultOf(untold, now));
      else isAnyGone = true;
      this.#untold.delete(key);
      this.#held.delete(key);
      this.#parts.store.memos.set(key, undefined);
    }
    if (isAnyGone) this.#notifier.apply(this.#channels, (subject) => this.#exists(subject));
    this.#isTelling = true;
    this.#notifier.observe(results);
    this.#isTelling = false;
  }

  /** The end of a problem that was told is always told, so that nobody is left believing in it. */
  #isHeld(untold: Untold, now: number): boolean {
    const marks = this.#problemsOf(untold).map((problem) => this.#parts.handling.of(problem, now));
    return (
      marks.length > 0 && marks.every(({ silenced, acknowledged }) => silenced || (acknowledged && !untold.hasRecovery))
    );
  }

  #exists({ host: name, probe }: Subject): boolean {
    const host = this.#parts.fleet.host(name);
    return host !== undefined && host.state !== 'retired' && (host.probes.has(probe) || STAND_INS.includes(probe));
  }

  #problemsOf({ host, probe }: Subject): OpenProblem[] {
    return [...this.#parts.watcher.condition(host).problems.values()]
      .filter((problem) => probeOf(problem) === probe && !problem.isOld)
      .sort((a, b) => severity(b.status) - severity(a.status));
  }

  /** The probe's current result, with all its problems as findings. */
  #resultOf(subject: Subject, now: number): Result {
    const { host, probe } = subject;
    const problems = this.#problemsOf(subject);
    const [first] = problems;
    const current = this.#parts.fleet.host(host)?.probes.get(probe)?.current;
    const findings = first && problems.map(findingOf);
    if (current !== undefined && (first === undefined || first.kind === 'finding' || first.kind === 'failure')) {
      return { ...current, findings };
    }
    const standIn = standInResult(host, probe, first?.message ?? 'all is well', first?.since ?? now);
    return { ...standIn, outcome: 'success', status: first?.status ?? 'ok', findings };
  }
}

function findingOf({ kind, name, labels, status, message }: OpenProblem): Finding {
  return { name, labels: kind === 'stale' || kind === 'owed' ? { problem: kind } : labels, status, message };
}
