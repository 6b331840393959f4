import type { Family } from './points.ts';

function gauge(name: string, help: string, unit?: string): Family {
  return { name: `probe_agent_${name}`, type: 'gauge', help, unit };
}

/** The metrics about probes and hosts themselves. */
export const OWN: Record<'status' | 'success' | 'duration' | 'attempts' | 'lastSuccess' | 'stale' | 'up', Family> = {
  status: gauge('probe_status', 'What the latest run found: 0 ok, 1 warn, 2 crit, 3 unknown.'),
  success: gauge('probe_success', '1 if the latest run succeeded, 0 if it failed. Absent if it was skipped.'),
  duration: gauge('probe_duration_seconds', 'How long the latest run took.', 'seconds'),
  attempts: gauge('probe_attempts', 'The attempts of the latest run.'),
  lastSuccess: gauge('probe_last_success_timestamp_seconds', 'When the last successful run started.', 'seconds'),
  stale: gauge('probe_stale', '1 if a newer result should have come by now, else 0.'),
  up: gauge('host_up', "1 while the host's agent reports, 0 once it is silent."),
};

export const OWN_NAMES: ReadonlySet<string> = new Set(Object.values(OWN).map(({ name }) => name));
