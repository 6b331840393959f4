// Makes a history from a seed: a few stretches of some minutes each, hours or days apart, and then a quiet one.
import { addDays, dayOf, instantOf } from './model/local-time.ts';
import { DAY, HOUR, type Kit, type Level, MINUTE, type ProbeKeys, type Side } from './model/trace.ts';
import { Random } from './random.ts';

/** What one run of a script does. `cut` loses all but its first series, and `extra` makes its result oversized. */
export type Output = 'fail' | 'hang' | { series: Record<string, Level>; takesMs?: number; cut?: true; extra?: Level };

export type Step =
  | { do: 'wait'; ms: number }
  /** The script's runs take turns with these outputs. */
  | { do: 'script'; probe: string; outputs: Output[] }
  | { do: 'start' | 'stop' | 'kill'; side: Side }
  /** The process dies in one of its next commits, just before or just after that reaches the disk. */
  | { do: 'kill in commit'; side: Side; commits: number; isWritten: boolean }
  | { do: 'disk'; side: Side; isFull: boolean }
  | { do: 'network'; state: 'up' | 'down' | 'losing replies' }
  | { do: 'channels'; areUp: boolean }
  | { do: 'clock'; offset: number }
  | { do: 'kit'; kit: Kit }
  | { do: 'silence'; side: Side; probe: string; minutes: number }
  /** Time passes in which nothing runs. An agent that was not stopped is suspended. */
  | { do: 'skip'; ms: number }
  /** Waits, and then asks both sides what they know. */
  | { do: 'settle'; ms: number };

export interface History {
  start: number;
  kit: Kit;
  steps: Step[];
}

/** Schedules, windows and hours begin at these times, and most stretches begin shortly before one. */
const TIMES = ['00:00', '02:30', '18:00'];
/** Most of these are the eve of a change of the clocks. */
const PLACES = [
  ['UTC', '2026-12-30'],
  ['Europe/Berlin', '2026-03-28'],
  ['Europe/Berlin', '2026-10-24'],
  ['America/New_York', '2026-03-07'],
  ['Australia/Lord_Howe', '2026-04-04'],
];
const WRONG_CLOCKS = [-56 * 365 * DAY, -3 * DAY, -DAY, -2 * HOUR, -5 * MINUTE, 5 * MINUTE, 2 * HOUR, DAY, 400 * DAY];
const CHECKS = ['DISK', 'SITE'];
const SIDES: Side[] = ['agent', 'cortex'];

export function historyOf(seed: number): History {
  const random = new Random(seed);
  const [timezone, day] = random.pick(...PLACES);
  const kit = kitOf(random, timezone);
  const start = instantOf(day, random.pick(...TIMES), timezone) - random.between(20, 150) * 1000;
  const writer = new Writer(random, kit, start);
  for (let stretches = random.between(1, 3); stretches > 0; stretches--) {
    for (let faults = random.between(2, 5); faults > 0; faults--) writer.fault();
    if (stretches > 1 || random.chance(0.4)) writer.gap();
  }
  for (const probe of CHECKS) if (kit.probes[probe].flapping) writer.flap(probe);
  writer.settle();
  return { start, kit, steps: writer.steps };
}

function kitOf(random: Random, timezone: string): Kit {
  const check = (): ProbeKeys => ({
    every: 'minute',
    retries: random.pick(0, 0, 1),
    timeout: random.pick('20s', '20s', '90s'),
    for: random.pick<number | string>(undefined, undefined, undefined, 2, '2 of 3'),
    flapping: random.chance(0.03) || undefined,
  });
  const backup = {
    at: random.pick(...TIMES),
    retries: 0,
    timeout: '2m',
    retry_every: random.pick('2m', '1h'),
    catch_up: random.chance(0.85),
  };
  const kit: Kit = {
    timezone,
    probes: {
      BACKUP: backup,
      DISK: check(),
      SITE: { ...check(), depends_on: random.pick('DISK', undefined, undefined) },
    },
    notify: [{ name: 'ops' }],
  };
  if (random.chance(0.2)) kit.notify.push({ name: 'pager', escalate_after: '3m' });
  if (random.chance(0.2)) kit.notify.push({ name: 'team', hours: random.pick('02:30-18:00', '18:00-00:00'), timezone });
  if (random.chance(0.2))
    kit.maintenance = [{ at: random.pick(...TIMES), for: '4m', probes: [random.pick(...CHECKS)] }];
  return kit;
}

class Writer {
  readonly steps: Step[] = [];
  readonly #random: Random;
  readonly #firstKit: Kit;
  #kit: Kit;
  #now: number;
  /** The steps that end the faults that are still going on. */
  #repairs: Step[] = [];

  constructor(random: Random, kit: Kit, start: number) {
    [this.#random, this.#firstKit, this.#kit, this.#now] = [random, kit, kit, start];
    for (const probe of Object.keys(kit.probes)) this.#script(probe);
    this.#startBoth();
    // Most faults matter only once something has run.
    if (random.chance(0.5)) this.#pass('wait', 160_000);
  }

  /** Starts a fault and lets some time pass. Faults overlap, since each ends at a later call. */
  fault(): void {
    const random = this.#random;
    const side = random.pick<Side>('agent', 'agent', 'cortex');
    const until = (fault: Step, repair: Step): void => {
      this.steps.push(fault);
      this.#repairs.push(repair);
    };
    const script = (): void => this.#script(random.pick(...CHECKS, ...CHECKS, 'BACKUP'));
    random.pick(
      script,
      script,
      script,
      () => until({ do: random.pick('kill', 'kill', 'stop'), side }, { do: 'start', side }),
      () => {
        const [commits, isWritten] = [random.between(1, 4), random.chance(0.5)];
        until({ do: 'kill in commit', side, commits, isWritten }, { do: 'start', side });
      },
      () => until({ do: 'disk', side, isFull: true }, { do: 'disk', side, isFull: false }),
      () => until({ do: 'network', state: random.pick('down', 'losing replies') }, { do: 'network', state: 'up' }),
      () => until({ do: 'channels', areUp: false }, { do: 'channels', areUp: true }),
      () => {
        this.steps.push({ do: 'kill', side: 'agent' });
        until({ do: 'clock', offset: random.pick(...WRONG_CLOCKS) }, { do: 'clock', offset: 0 });
        this.steps.push({ do: 'start', side: 'agent' });
      },
      () => this.#editKit(),
      () => this.steps.push({ do: 'silence', side, probe: random.pick(...CHECKS), minutes: random.between(1, 3) }),
    )();
    this.#pass('wait', random.pick(random.between(1, 20), random.between(20, 130)) * 1000);
    while (this.#repairs.length > 0 && random.chance(0.5)) this.steps.push(this.#repairs.shift());
  }

  flap(probe: string): void {
    this.steps.push({ do: 'script', probe, outputs: [{ series: { a: 'ok' } }, { series: { a: 'crit' } }] });
    this.#pass('wait', 10 * MINUTE);
  }

  gap(): void {
    const random = this.#random;
    const { timezone } = this.#kit;
    const day = addDays(dayOf(this.#now, timezone), random.pick(0, 1, 1, 1, 3));
    const next = instantOf(day, random.pick(...TIMES), timezone) + random.pick(-150, -40, -40, 3600) * 1000;
    this.steps.push({ do: 'stop', side: 'cortex' });
    if (random.chance(0.8)) this.steps.push({ do: random.pick('stop', 'kill'), side: 'agent' });
    this.#pass('skip', next > this.#now ? next - this.#now : random.between(1, 6) * HOUR);
    this.#startBoth();
  }

  settle(): void {
    const random = this.#random;
    this.steps.push(...this.#repairs);
    this.#startBoth();
    // The scripts often go on as they were, so that no new change covers up one that was lost.
    for (const probe of CHECKS) {
      const last = this.steps.findLast((step) => step.do === 'script' && step.probe === probe) as Step & {
        do: 'script';
      };
      const [first] = last.outputs;
      const outputs: Output[] = [typeof first === 'string' ? 'fail' : { series: first.series }];
      if (this.#kit.probes[probe]?.for === '2 of 3' && random.chance(0.5))
        outputs.splice(0, 1, { series: { a: 'crit' } }, { series: { a: 'crit' } }, { series: { a: 'ok' } });
      this.steps.push({ do: 'script', probe, outputs });
    }
    const probes = Object.values(this.#kit.probes);
    const isDelayed = probes.some((keys) => keys.for !== undefined);
    const extra = (isDelayed ? 3 : 0) + (this.#kit.notify.some((channel) => channel.escalate_after) ? 4 : 0);
    const minutes = probes.some((keys) => keys.flapping) ? 36 + extra : 6 + extra;
    // It ends half a minute after a run, when nothing is under way.
    this.steps.push({ do: 'settle', ms: minutes * MINUTE - ((this.#now + 30_000) % MINUTE) + 15_000 });
  }

  #startBoth(): void {
    for (const side of SIDES.toReversed()) this.steps.push({ do: 'start', side });
  }

  #pass(how: 'wait' | 'skip', ms: number): void {
    this.steps.push({ do: how, ms });
    this.#now += ms;
  }

  #script(probe: string): void {
    const random = this.#random;
    const output = (): Output => {
      if (random.chance(0.25)) return random.pick('fail', 'fail', 'hang');
      const takesMs = random.pick(undefined, undefined, undefined, 15_000, 70_000);
      if (probe === 'BACKUP') return { series: { a: 'ok' }, takesMs };
      const level = (): Level => random.pick('ok', 'ok', 'warn', 'crit', 'crit');
      const series = { a: level(), ...(random.chance(0.6) && { b: level() }) };
      const size = random.chance(0.2) ? random.pick({ cut: true }, { extra: 'ok' }, { extra: 'warn' }) : {};
      return { series, takesMs, ...size } as Output;
    };
    this.steps.push({ do: 'script', probe, outputs: Array.from({ length: random.pick(1, 1, 2, 3) }, output) });
  }

  #editKit(): void {
    const random = this.#random;
    const probes = { ...this.#kit.probes };
    const probe = random.pick('BACKUP', 'BACKUP', 'SITE', 'DISK');
    if (probes[probe] === undefined) probes[probe] = this.#firstKit.probes[probe];
    else if (probe !== 'DISK' && random.chance(0.3)) delete probes[probe];
    else if (probe === 'BACKUP' && random.chance(0.6)) probes[probe] = { ...probes[probe], at: random.pick(...TIMES) };
    else probes[probe] = { ...probes[probe], timeout: `${random.between(21, 25)}s` };
    this.#kit = { ...this.#kit, probes };
    this.steps.push({ do: 'kit', kit: this.#kit });
  }
}
