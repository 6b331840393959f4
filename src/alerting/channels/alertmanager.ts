import { MINUTE } from '../../base/text/quantity.ts';
import type { AlertChange } from '../../model/alert.ts';
import type { Labels, Status } from '../../model/result.ts';
import { asFailure, Failure } from '../failure.ts';
import type { Notification } from '../notification.ts';
import { type ChannelKind, defineChannel } from './channel.ts';
import { type Endpoint, endpointDefaults, endpointOptions, jsonCall, request } from './http-channel.ts';

const PATH = '/api/v2/alerts';
/** Much longer than the time between resends, so that a reboot or a skewed clock is not mistaken for a recovery. */
const LIFETIME_MS = 15 * MINUTE;
const TEST_LIFETIME_MS = 2 * MINUTE;
const SEVERITIES: Record<Status, string> = { ok: 'info', warn: 'warning', unknown: 'unknown', crit: 'critical' };

interface PostedAlert {
  labels: Labels;
  annotations: { summary: string };
  startsAt: string;
  endsAt: string;
}

export const alertmanager: ChannelKind = defineChannel({
  name: 'alertmanager',
  summary: 'Raises and resolves alerts in Alertmanager.',
  options: (kinds) => endpointOptions(kinds, {}),
  ...endpointDefaults,
  tracksAlerts: true,
  expiresAlerts: true,
  send: (settings, notification, signal) => post(settings, alertsOf(notification, Date.now()), signal),
});

/** A list that is too large is posted in halves, since an alert that is left out would expire. */
async function post(settings: Endpoint, alerts: PostedAlert[], signal: AbortSignal): Promise<undefined> {
  try {
    await request(settings, { ...jsonCall(JSON.stringify(alerts)), address: addApiPath }, signal);
  } catch (error) {
    const { isTooLarge, fault, message, answer } = asFailure(error);
    if (!isTooLarge) throw error;
    if (alerts.length === 1) throw new Failure(fault, message, answer);
    const half = Math.ceil(alerts.length / 2);
    for (const part of [alerts.slice(0, half), alerts.slice(half)]) await post(settings, part, signal);
  }
}

function addApiPath(url: URL): void {
  const written = url.pathname.replace(/\/$/, '');
  url.pathname = written.endsWith(PATH) ? written : written + PATH;
}

function alertsOf({ kind, time, result, changes }: Notification, now: number): PostedAlert[] {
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

function alert(change: AlertChange, status: Status, end: number): PostedAlert {
  return {
    labels: labelsOf(change, status),
    annotations: { summary: change.message },
    // An alert that ends before it starts is refused, and the clock may have stepped back.
    startsAt: new Date(Math.min(Date.parse(change.since), end)).toISOString(),
    endsAt: new Date(end).toISOString(),
  };
}

/** A script's labels cannot take the place of those that alerts are routed by. */
function labelsOf({ host, probe, name = '', labels = {} }: AlertChange, status: Status): Labels {
  const all = new Map(Object.entries({ alertname: probe, host, severity: SEVERITIES[status], sample: name }));
  for (const written of Object.keys(labels).sort()) {
    let label = written.replace(/\W/g, '_');
    while (all.has(label) || !/^(?!__)[A-Za-z_]/.test(label)) label = `exported_${label}`;
    all.set(label, labels[written] ?? '');
  }
  return Object.fromEntries([...all].filter(([, value]) => value !== ''));
}
