import { MINUTE } from '../../base/text/quantity.ts';
import type { Alertmanager } from '../../model/channels.ts';
import type { Labels, Status } from '../../model/result.ts';
import type { Change, Notification } from '../notification.ts';
import { callEndpoint } from './endpoint.ts';

const PATH = '/api/v2/alerts';
/** Many refreshes long, so that a reboot or a skewed clock does not pass for a recovery. */
const LIFETIME_MS = 15 * MINUTE;
const TEST_LIFETIME_MS = 2 * MINUTE;
const SEVERITIES: Record<Status, string> = { ok: 'info', warn: 'warning', unknown: 'unknown', crit: 'critical' };

interface Alert {
  labels: Labels;
  annotations: { summary: string };
  startsAt: string;
  endsAt: string;
}

export function sendAlerts(target: Alertmanager, notification: Notification, signal: AbortSignal): Promise<void> {
  const path = (written: string): string => (written.endsWith(PATH) ? written : written + PATH);
  const body = JSON.stringify(alertsOf(notification, Date.now()));
  return callEndpoint(target, { path, headers: { 'Content-Type': 'application/json' }, body }, signal);
}

function alertsOf({ kind, time, result, changes }: Notification, now: number): Alert[] {
  if (kind === 'test') {
    const { host, probe, message } = result;
    return [alert({ host, probe, message, status: 'ok', previous: 'ok', since: time }, 'ok', now + TEST_LIFETIME_MS)];
  }
  // The severity is a label, so a series that goes from warn to crit ends one alert and starts another.
  return changes.flatMap((change) => {
    const { status, previous } = change;
    const ended = previous === 'ok' || previous === status ? [] : [alert(change, previous, Date.parse(time))];
    return status === 'ok' ? ended : [...ended, alert(change, status, now + LIFETIME_MS)];
  });
}

function alert(change: Change, status: Status, end: number): Alert {
  return {
    labels: labelsOf(change, status),
    annotations: { summary: change.message },
    // An alert that ends before it starts is refused, and the clock may have stepped back.
    startsAt: new Date(Math.min(Date.parse(change.since), end)).toISOString(),
    endsAt: new Date(end).toISOString(),
  };
}

/** A script's labels cannot take the place of those that alerts are routed by. */
function labelsOf({ host, probe, name = '', labels = {} }: Change, status: Status): Labels {
  const all = new Map(Object.entries({ alertname: probe, host, severity: SEVERITIES[status], sample: name }));
  for (const written of Object.keys(labels).sort()) {
    let label = written.replace(/\W/g, '_');
    while (all.has(label) || !/^(?!__)[A-Za-z_]/.test(label)) label = `exported_${label}`;
    all.set(label, labels[written] ?? '');
  }
  return Object.fromEntries([...all].filter(([, value]) => value !== ''));
}
