import { printable, shorten } from '../base/text/printable.ts';
import { counted } from '../base/text/quantity.ts';
import { assign, titleOf } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { STATUSES, type Status } from '../model/result.ts';
import type { StoreReader } from '../store/store.ts';
import { latestResults } from '../store/stored-history.ts';
import type { RecordedResult } from './result-recorder.ts';

const NAMES_SHOWN = 3;
const ERRORS_SHOWN = 3;

/** The line in `systemctl status`, such as `9 probes: 1 warn (DISK_SPACE), 8 ok`. It is sent only when it changes. */
export class StatusLine {
  readonly #send: (line: string) => void;
  /** Undefined until a probe's first result. */
  #statuses = new Map<string, Status | undefined>();
  #errors: string[] = [];
  #isStale = true;

  constructor(send: (line: string) => void) {
    this.#send = send;
  }

  /** Sets which probes are on. A remote host counts as a probe. Until its first run, each has its stored status. */
  setProbes({ probes, host }: Config, store: StoreReader): void {
    const latest = latestResults(store);
    const on = probes.filter(({ enabled }) => enabled);
    this.#statuses = new Map(
      assign(on, host).map((each) => [titleOf(each), this.#statuses.get(titleOf(each)) ?? latest(each)?.status]),
    );
    this.#isStale = true;
  }

  /** Sets what is wrong with the agent itself. */
  setErrors(errors: string[]): void {
    if (errors.join('\n') === this.#errors.join('\n')) return;
    this.#errors = errors;
    this.#isStale = true;
  }

  observe({ title, result: { status } }: RecordedResult): void {
    if (!this.#statuses.has(title) || this.#statuses.get(title) === status) return;
    this.#statuses.set(title, status);
    this.#isStale = true;
  }

  flush(): void {
    if (!this.#isStale) return;
    this.#isStale = false;
    const more =
      this.#errors.length > ERRORS_SHOWN ? [counted(this.#errors.length - ERRORS_SHOWN, 'more problem')] : [];
    const errors = [...this.#errors.slice(0, ERRORS_SHOWN).map((error) => shorten(error, 300)), ...more];
    const groups = [...STATUSES.toReversed(), undefined].flatMap((status) => this.#group(status));
    const probes = [counted(this.#statuses.size, 'probe'), groups.join(', ')].filter(Boolean).join(': ');
    this.#send(printable([...errors, probes].join('. ')));
  }

  #group(wanted: Status | undefined): string[] {
    const names = [...this.#statuses].filter(([, status]) => status === wanted).map(([name]) => name);
    if (names.length === 0) return [];
    if (wanted === undefined || wanted === 'ok') return [`${names.length} ${wanted ?? 'yet to run'}`];
    const more = names.length > NAMES_SHOWN ? ', …' : '';
    return [`${names.length} ${wanted} (${names.slice(0, NAMES_SHOWN).join(', ')}${more})`];
  }
}
