/** What a version answered when it stored its sample. */
export interface Answers {
  day: string;
  token: string;
  results: Record<string, { run_id: string }[]>;
  checkpoints: { probe: string; count: number }[];
  silences: object[];
  shipped: Record<string, object[]>;
  audit: object[];
  /** From version 0.2.0 on. */
  jobOutput?: string;
  /** The results of a second agent, which has no output and was killed with some of them in its spool. */
  spooled?: { run_id: string }[];
  incidents?: { id: string; probe: string; started: string }[];
}

/** Later versions open a sample years on, and must not take that for a reason to drop its results. */
export const KEEP_ALL = 'retention: { age: 36500d, incidents: 36500d }';

export const agentYaml = (webhook: string, more: string) =>
  `hostname: web1\ntimezone: UTC\n${KEEP_ALL}\nnotify: [{ name: ops, webhook: { url: "${webhook}" } }]\n${more}`;
