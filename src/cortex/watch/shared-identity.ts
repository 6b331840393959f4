// A cloned machine has its original's credential. Each of the two agents ends the other's session, and the other
// then opens a new one, so they take turns.
import { SHARED_IDENTITY_MS } from '../../model/shared-identity.ts';

/** An agent that names no instance is taken for two after this many sessions in `RAPID_MS`. Retries come less often. */
const RAPID_SESSIONS = 8;
const RAPID_MS = 20_000;
/** One return may be a request that was delayed across a restart. */
const RETURNS = 2;

/** A host's latest sessions. Times are epoch milliseconds on the cortex's clock. */
export interface SessionHistory {
  recent: { instance?: string; time: number }[];
  /** When another process last took over the session. */
  takenOverAt?: number;
  /** When two agents were last seen to take turns. */
  sharedAt?: number;
}

/** Adds a session that the agent process `instance` has opened. */
export function withSession(
  history: SessionHistory | undefined,
  instance: string | undefined,
  now: number,
): SessionHistory {
  const last = history?.recent.at(-1);
  if (history !== undefined && instance !== undefined && last?.instance === instance) return history;
  const kept = history?.recent.filter(({ time }) => Math.abs(now - time) < SHARED_IDENTITY_MS) ?? [];
  const recent = [...kept, { instance, time: now }].slice(-RAPID_SESSIONS);
  const named = recent.flatMap((session) => session.instance ?? []);
  const isRapid =
    recent.filter((each) => !each.instance && Math.abs(now - each.time) < RAPID_MS).length >= RAPID_SESSIONS;
  const isShared = isRapid || named.length - new Set(named).size >= RETURNS;
  return { recent, takenOverAt: last && now, sharedAt: isShared ? now : history?.sharedAt };
}

export function isShared(history: SessionHistory | undefined, now: number): boolean {
  return history?.sharedAt !== undefined && Math.abs(now - history.sharedAt) < SHARED_IDENTITY_MS;
}
