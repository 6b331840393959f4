import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { SECOND } from '../../base/text/quantity.ts';
import { call, type Input, type Reply, type Route, urlOf } from './api.ts';
import { now } from './clock.ts';
import { refreshRequests } from './live.ts';

/** With both, the data is from before the error. With neither, it is still loading. */
export type Loaded<Data> = {
  data?: Data;
  error?: Error;
  /** When the data was asked for. */
  time?: number;
};

type RefreshOptions<Data> = {
  /** Updates about other hosts are ignored. */
  host?: string;
  /** The least time between two fetches. */
  minIntervalMs?: number;
  /** The most time between two fetches, for data that changes without an update. */
  maxIntervalMs?: number;
  /** A reply that fails this test is fetched again soon, whatever the interval. */
  isComplete?: (loaded: Loaded<Data>) => boolean;
};

/** Ages and forecasts change without an update, and only a request detects a dead connection. */
const MAX_INTERVAL_MS = 30 * SECOND;
const RETRY_MS = 3 * SECOND;
const CACHE_SIZE = 40;

/** For logins and tokens, which a command on the cortex's machine changes without an update. */
export const WITHOUT_UPDATES = { minIntervalMs: 5 * SECOND, maxIntervalMs: 5 * SECOND };

/** Cached replies let the back button show a page at once, at its old scroll position. */
const cache = new Map<string, Loaded<unknown>>();

function addToCache(key: string, data: Loaded<unknown>): void {
  cache.delete(key);
  cache.set(key, data);
  for (const old of [...cache.keys()].slice(0, -CACHE_SIZE)) cache.delete(old);
}

/** Calls `refresh` now and after each update, one call at a time, and retries on false. Returns a stop function. */
function keepFresh(
  refresh: () => Promise<boolean>,
  { host, minIntervalMs = 2 * SECOND, maxIntervalMs = MAX_INTERVAL_MS }: RefreshOptions<never>,
): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let ended = 0;
  let wait = 0;
  let state: 'resting' | 'fetching' | 'stopped' = 'resting';

  function plan(): void {
    clearTimeout(timer);
    if (state === 'resting') timer = setTimeout(run, ended + wait - performance.now());
  }
  async function run(): Promise<void> {
    state = 'fetching';
    wait = Math.max(minIntervalMs, maxIntervalMs);
    if ((ended === 0 || !document.hidden) && !(await refresh())) wait = Math.min(wait, RETRY_MS);
    ended = performance.now();
    if (state === 'fetching') state = 'resting';
    plan();
  }
  const unsubscribe = refreshRequests.subscribe(({ hosts, urgent }) => {
    if (host !== undefined && hosts !== undefined && !hosts.includes(host)) return;
    wait = Math.min(wait, urgent ? 0 : minIntervalMs);
    plan();
  });
  void run();
  return () => {
    state = 'stopped';
    clearTimeout(timer);
    unsubscribe();
  };
}

/** Loads, and keeps up to date. When the key changes, the old data stays until the new has come. */
export function useLive<Data>(
  key: string,
  load: () => Promise<Data>,
  options: RefreshOptions<Data> = {},
): Loaded<Data> {
  const cached = (): Loaded<Data> => (cache.get(key) ?? {}) as Loaded<Data>;
  const [loaded, setLoaded] = useState<Loaded<Data> & { focused?: Element | null }>(cached);
  const latestOptions = useRef(options);
  latestOptions.current = options;
  useEffect(() => {
    let isWanted = true;
    let last = cached();
    if (last.data !== undefined) setLoaded(last);
    const stop = keepFresh(async () => {
      const time = now();
      const outcome: Loaded<Data> = await load().then(
        (data) => ({ data, time }),
        (error: Error) => ({ ...last, error }),
      );
      if (outcome.error === undefined) {
        last = outcome;
        addToCache(key, outcome);
      }
      if (isWanted) setLoaded({ ...outcome, focused: document.activeElement });
      return latestOptions.current.isComplete?.(outcome) ?? true;
    }, options);
    return () => {
      isWanted = false;
      stop();
    };
  }, [key]);
  // A row that moves to another place in its list drops the focus.
  useLayoutEffect(() => {
    if (document.activeElement !== document.body || !(loaded.focused instanceof HTMLElement)) return;
    loaded.focused.focus({ preventScroll: true });
  }, [loaded]);
  return loaded;
}

export function useQuery<R extends Route>(
  route: R,
  input: Input<R>,
  options?: RefreshOptions<Reply<R>>,
): Loaded<Reply<R>> {
  return useLive(urlOf(route, input), () => call(route, input), options);
}
