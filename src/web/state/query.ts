import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { SECOND } from '../../base/text/quantity.ts';
import { call, type Input, type Reply, type Route, urlOf } from './api.ts';
import { news } from './live.ts';

/** With both, the data is from before the error. With neither, it is still loading. */
export type Loaded<Data> = { data?: Data; error?: Error };

type Pace<Data> = {
  /** News of other hosts is passed over. */
  host?: string;
  /** The least time between two fetches. */
  restMs?: number;
  /** An answer that fails this test is asked for again soon, however long the rest. */
  isWhole?: (loaded: Loaded<Data>) => boolean;
};

/** Ages and forecasts move without any news, and only a request notices a connection that has died in silence. */
const LONGEST_REST_MS = 30 * SECOND;
const RETRY_MS = 3 * SECOND;
const REMEMBERED = 40;

/** With these the back button shows a page at once, and so at its old scroll position. */
const remembered = new Map<string, unknown>();

function remember(key: string, data: unknown): void {
  remembered.delete(key);
  remembered.set(key, data);
  for (const old of [...remembered.keys()].slice(0, -REMEMBERED)) remembered.delete(old);
}

/** Calls `refresh` now and after news, never twice at once, and soon again if it gives false. Gives the function that ends it. */
function keepFresh(refresh: () => Promise<boolean>, { host, restMs = 2 * SECOND }: Pace<never>): () => void {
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
    wait = Math.max(restMs, LONGEST_REST_MS);
    if ((ended === 0 || !document.hidden) && !(await refresh())) wait = Math.min(wait, RETRY_MS);
    ended = performance.now();
    if (state === 'fetching') state = 'resting';
    plan();
  }
  const unsubscribe = news.subscribe(({ hosts, urgent }) => {
    if (host !== undefined && hosts !== undefined && !hosts.includes(host)) return;
    wait = Math.min(wait, urgent ? 0 : restMs);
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
export function useLive<Data>(key: string, load: () => Promise<Data>, pace: Pace<Data> = {}): Loaded<Data> {
  const [loaded, setLoaded] = useState<Loaded<Data> & { focused?: Element | null }>({
    data: remembered.get(key) as Data | undefined,
  });
  const latestPace = useRef(pace);
  latestPace.current = pace;
  useEffect(() => {
    let isWanted = true;
    const stop = keepFresh(async () => {
      const outcome = await load().then(
        (data) => ({ data, error: undefined }),
        (error: Error) => ({ data: remembered.get(key) as Data | undefined, error }),
      );
      if (outcome.error === undefined) remember(key, outcome.data);
      if (isWanted) setLoaded({ ...outcome, focused: document.activeElement });
      return latestPace.current.isWhole?.(outcome) ?? true;
    }, pace);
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

export function useQuery<R extends Route>(route: R, input: Input<R>, pace?: Pace<Reply<R>>): Loaded<Reply<R>> {
  return useLive(urlOf(route, input), () => call(route, input), pace);
}
