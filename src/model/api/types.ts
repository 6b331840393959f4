/**
 * The JSON API, as types that browser code can import. Times are ISO 8601 in UTC, except in a chart's columns.
 * Absent means none. A refusal is a `Refusal` with status 400, 401, 403, 404, 409, 413, 415, 421, 429 or 503.
 *
 * A browser logs in and gets an HttpOnly cookie. With it, each request other than GET must carry the header
 * `X-CSRF-Token` from its `Session`. A program sends `Authorization: Bearer TOKEN` instead. Bodies are JSON.
 * A viewer may GET all but users, tokens and the audit record, log out, and change its own password.
 *
 * Files come from dist/web/. Public are only `/login` (login.html), `/assets/login*`, `/assets/icon*`, `/healthz` and
 * `POST /api/v1/session`. Other assets need a login, so the login page must share no chunk with the dashboard.
 * Any other GET outside /api, /agent and /assets gives index.html, or without a login redirects to `/login?next=URL`.
 * The Content-Security-Policy allows only the server's own files: no inline script, `<style>` or `style=` attribute
 * (setting `element.style` works), though images may be `data:` URLs.
 */
import type { Labels, Outcome, Report, ReportChange, Result, Sample, Status } from '../result.ts';

/** By method and path below /api/v1. Each `:name` is one URL-encoded segment. */
export interface Routes {
  'GET /session': { reply: Session };
  'POST /session': { body: { user: string; password: string }; reply: Session };
  'DELETE /session': { reply: Done };
  'PUT /session/password': { body: { current: string; password: string }; reply: Done };

  'GET /overview': { query: HostFilter; reply: Overview };
  /** Those that nobody has acknowledged or silenced first, then the worst, then the newest. */
  'GET /problems': { query: HostFilter & Paging & { probe?: string; kind?: ProblemKind }; reply: Page<Problem> };
  /** The grid. The worst hosts come first unless `sort` is `name`. Retired ones show only when `state` asks. */
  'GET /hosts': {
    query: HostFilter & Paging & { status?: Status; state?: HostState; sort?: 'status' | 'name' };
    reply: Page<HostRow> & { probes: string[] };
  };
  'GET /hosts/:host': { reply: HostDetail };
  /** `name` picks one sample. The answer is 503, with the reason, while the samples cannot be read. */
  'GET /hosts/:host/probes/:probe/series': { query: ChartQuery & { name?: string }; reply: Chart };
  /** Newest first. */
  'GET /hosts/:host/probes/:probe/results': {
    query: Paging & Period & { status?: Status; outcome?: Outcome };
    reply: Page<Result>;
  };
  /** The result's `time` makes the search quicker. */
  'GET /hosts/:host/probes/:probe/results/:run_id': { query: { time?: string }; reply: Result };
  'GET /probes': { query: HostFilter & Paging; reply: Page<{ probe: string; counts: Counts }> };
  /** One probe across the fleet: the worst first, or with `name` the highest value of that sample. */
  'GET /probes/:probe': {
    query: HostFilter & Paging & { name?: string };
    reply: Page<ProbeOnHost> & { counts: Counts; samples: { name: string; unit?: string }[] };
  };
  /** One sample on up to 20 hosts, whose names are joined by commas. */
  'GET /probes/:probe/series': { query: ChartQuery & { name: string; hosts: string }; reply: Chart };
  /** What fills up next, the soonest first. */
  'GET /filling': { query: HostFilter & Paging; reply: Page<Filling> };
  /** The probes that need one success a period. `from` and `to` are days: by default the last 31, at most 92. */
  'GET /checkpoints': {
    query: HostFilter & Paging & { probe?: string; from?: string; to?: string };
    reply: Page<CalendarRow> & { days: string[] };
  };
  'GET /inventory': { query: HostFilter & Paging; reply: Page<InventoryRow> };
  'GET /inventory.csv': { query: HostFilter; reply: string };
  /** Newest first. */
  'GET /inventory/changes': { query: HostFilter & Paging; reply: Page<InventoryChange> };
  /** Server-sent events: one unnamed event with an `Update` on connecting, then at most one a second. */
  'GET /events': { reply: Update };

  /** The result arrives like any other. `force` also runs a probe that has its success for the period. */
  'POST /hosts/:host/probes/:probe/run': { body: { force?: boolean }; reply: Done };
  'POST /hosts/:host/retire': { reply: Done };
  'POST /hosts/:host/revoke': { reply: Done };
  'POST /hosts/:host/release': { reply: Done };
  'PUT /hosts/:host/collects-for': { body: { hosts: string[] }; reply: Done };
  /** Holds until the problem ends or gets worse. */
  'PUT /problems/:id/acknowledgement': { body: { note?: string }; reply: Done };
  'DELETE /problems/:id/acknowledgement': { reply: Done };
  'GET /silences': { query: Paging; reply: Page<Silence> };
  /** Needs a `host`, `group` or `probe`. `duration` is such as `2h`. */
  'POST /silences': { body: SilenceScope & { duration: string; note?: string }; reply: Silence };
  'DELETE /silences/:id': { reply: Done };

  'GET /users': { query: Paging; reply: Page<User> };
  /** A password has 10 to 1,024 characters. */
  'POST /users': { body: { name: string; role: Role; password: string }; reply: User };
  'PATCH /users/:name': { body: { role?: Role; password?: string }; reply: User };
  'DELETE /users/:name': { reply: Done };
  'GET /tokens': { query: Paging; reply: Page<Token> };
  /** The only time that the secret is shown. */
  'POST /tokens': { body: { name: string; role: Role }; reply: Token & { secret: string } };
  'DELETE /tokens/:name': { reply: Done };
  /** Newest first. */
  'GET /audit': { query: Paging; reply: Page<AuditEntry> };
  'GET /openapi.json': { reply: Report };
}

export type Refusal = { error: string };
export type Done = { ok: true };
/** `limit` is 100 unless given, and at most 1,000. `cursor` is the `next` of the page before. */
export type Paging = { limit?: number; cursor?: string };
export type Page<Item> = { items: Item[]; next?: string; total?: number };
/** Each word of `q` must be part of the host's name, address, groups or probe names. `host` is an exact name. */
export type HostFilter = { q?: string; group?: string; host?: string };
/** Each is a time, or a duration before now such as `24h`. */
export type Period = { since?: string; until?: string };
export type Counts = Record<Status, number>;

export type Role = 'viewer' | 'admin';
/** `host` mode is `probe-agent dashboard`: one host, no login, a viewer, and no silences, users, tokens or audit. */
export type Session = { mode: 'cortex' | 'host'; version: string; user?: string; role: Role; csrf_token?: string };
export type User = { name: string; role: Role; created: string; last_login?: string };
export type Token = { name: string; role: Role; created: string; created_by: string; last_used?: string };
export type AuditEntry = {
  time: string;
  who: string;
  action: string;
  target?: string;
  detail?: string;
  address?: string;
};

export type Overview = {
  time: string;
  /** Each host counts by its worst problem, and each probe by its cell. */
  hosts: Counts;
  probes: Counts;
  silent_hosts: number;
  /** The first 50, and how many of all are neither acknowledged nor silenced. */
  problems: Page<Problem>;
  unhandled: number;
  /** The first 5. */
  filling: Filling[];
  /** Of the whole fleet, whatever the filter. */
  groups: { name: string; hosts: number }[];
  /** What is wrong with the cortex itself. */
  troubles: string[];
};

/** `finding` is what a probe found, `failure` a run that failed, and `agent` a bad kit or a failing store. */
export type ProblemKind = 'silent' | 'skew' | 'agent' | 'stale' | 'owed' | 'failure' | 'finding';
export type Problem = {
  id: string;
  kind: ProblemKind;
  status: Status;
  host: string;
  probe?: string;
  name?: string;
  labels?: Labels;
  message: string;
  since: string;
  /** The result that shows it. */
  run?: { run_id: string; time: string };
  acknowledged?: { by: string; time: string; note?: string };
  silenced?: { id: string; until: string };
};

/** All that is given must match. `host` may hold `*`. */
export type SilenceScope = { host?: string; group?: string; probe?: string };
export type Silence = SilenceScope & { id: string; by: string; created: string; until: string; note?: string };

export type HostSummary = {
  name: string;
  state: HostState;
  /** Its worst problem. */
  status: Status;
  silent: boolean;
  problems: number;
  groups: string[];
  agent_version?: string;
  kit_id?: string;
  address?: string;
  joined?: string;
  last_contact?: string;
  skew_ms?: number;
  collector?: string;
};
/** Without a result it has no `time`. `stale` also holds on a silent host, and then `status` is only the last known. */
export type Cell = {
  probe: string;
  status: Status;
  message: string;
  time?: string;
  run_id?: string;
  outcome?: Outcome;
  stale: boolean;
  owed: boolean;
};
/** How far back a probe's results can go, and whether it runs at most once a day. */
export type HistoryRange = { first_seen?: string; daily: boolean };
export type HostRow = HostSummary & { cells: Cell[] };
export type HostDetail = {
  host: HostSummary;
  collects_for: string[];
  problems: Problem[];
  probes: (Cell &
    HistoryRange & {
      schedule: string;
      next_run?: string;
      last_success?: string;
      warn: string[];
      crit: string[];
      result?: Result;
    })[];
};
export type HostProbe = HostDetail['probes'][number];
export type ProbeOnHost = Cell & HistoryRange & { host: string; samples: Sample[] };

/** By default the last 24 hours, at a `width` of 600 (at most 4,000). */
export type ChartQuery = Period & { width?: number };
/** `omitted` counts the series past the limit of 200. */
export type Chart = { since: string; until: string; series: ChartSeries[]; omitted: number };
export type ChartSeries = {
  host: string;
  name: string;
  labels?: Labels;
  unit?: string;
  /** Epoch milliseconds, rising. Real samples: the lowest and highest of each of `width` steps. A null marks a gap. */
  times: number[];
  values: (number | null)[];
  thresholds: { status: 'warn' | 'crit'; operator: string; value: number }[];
  /** A straight line from the last sample to where it meets a limit. Only when the chart reaches the present. */
  forecast?: { times: number[]; values: number[]; limit: number; hours_until_limit: number };
};

export type Filling = {
  host: string;
  probe: string;
  labels?: Labels;
  hours_until_full: number;
  full_at: string;
  used_percent?: number;
  available_bytes?: number;
};

/** `missed`: the period that began that day had no success. `owed`: the current one has none yet. `none`: nothing was due. */
export type CalendarDay = { day: string; state: 'done' | 'missed' | 'owed' | 'none'; count: number; last?: string };
export type CalendarRow = { host: string; probe: string; schedule: string; days: CalendarDay[] };

/** From the last successes of the probes whose reports are an inventory or a hardware list. */
export type InventoryRow = {
  host: string;
  groups: string[];
  address?: string;
  agent_version?: string;
  kit_id?: string;
  os?: string;
  kernel?: string;
  vendor?: string;
  product?: string;
  serial?: string;
  cpu?: string;
  cpu_threads?: number;
  memory_bytes?: number;
  disk_bytes?: number;
  /** When the newest of its reports was made. */
  time?: string;
};
export type InventoryChange = { host: string; probe: string; time: string; run_id: string; changes: ReportChange[] };

/** What to fetch again. `hosts` names those with news, and is absent when it may be any. */
export type Update = { time: string; hosts?: string[]; problems: boolean };

/** `released` waits for a new join. */
export type HostState = 'active' | 'revoked' | 'released' | 'retired';
