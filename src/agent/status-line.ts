import { type Result, STATUSES, type Status } from '../result.ts';
import { printable, shorten } from '../text/printable.ts';
import { counted } from '../text/quantity.ts';

const NAMES_SHOWN = 3;

/** The line in `systemctl status`, such as `9 probes: 1 warn (DISK_SPACE), 8 ok`. It is sent only when it changes. */
export class StatusLine {
  readonly #send: (line: string) => void;
  /** Undefined until a probe's first result. */
  #statuses = new Map<string, Status | undefined>();
  #troubles: string[] = [];
  #isStale = true;

  constructor(send: (line: string) => void) {
    this.#send = send;
  }

  /** Sets which probes are on. `latest` gives the status of those that have not run since the start. */
  setProbes(names: string[], latest: Result[]): void {
    const stored = new Map(latest.map(({ probe, status }) => [probe, status]));
    this.#statuses = new Map(names.map((name) => [name, this.#statuses.get(name) ?? stored.get(name)]));
    this.#isStale = true;
  }

  get troubles(): string[] {
    return this.#troubles;
  }

  /** Sets what is wrong with the agent itself. */
  setTroubles(troubles: string[]): void {
    this.#troubles = troubles;
    this.#isStale = true;
  }

  observe({ probe, status }: Result): void {
    if (!this.#statuses.has(probe) || this.#statuses.get(probe) === status) return;
    this.#statuses.set(probe, status);
    this.#isStale = true;
  }

  flush(): void {
    if (!this.#isStale) return;
    this.#isStale = false;
    const groups = [...STATUSES.toReversed(), undefined].flatMap((status) => this.#group(status));
    const probes = [counted(this.#statuses.size, 'probe'), groups.join(', ')].filter(Boolean).join(': ');
    this.#send(printable([...this.#troubles.map((trouble) => shorten(trouble, 300)), probes].join('. ')));
  }

  #group(wanted: Status | undefined): string[] {
    const names = [...this.#statuses].filter(([, status]) => status === wanted).map(([name]) => name);
    if (names.length === 0) return [];
    if (wanted === undefined || wanted === 'ok') return [`${names.length} ${wanted ?? 'yet to run'}`];
    const more = names.length > NAMES_SHOWN ? ', …' : '';
    return [`${names.length} ${wanted} (${names.slice(0, NAMES_SHOWN).join(', ')}${more})`];
  }
}
