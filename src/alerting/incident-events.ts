// What alerting adds to an incident: who was notified, and why nobody was.
import { type AlertChange, probeKey } from '../model/alert.ts';
import { incidentId } from '../model/incident.ts';
import { seriesKey } from '../model/result.ts';
import type { Statement } from '../store/cortex/sql.ts';
import { type EventRecord, saveEvent } from '../store/incidents/statements.ts';
import type { AlertEvent } from './events.ts';

/** `skewOf` gives a host's clock minus this one, since an incident has the times of its host. */
export function incidentStatements(
  event: AlertEvent,
  now: number,
  skewOf: (host: string) => number = () => 0,
): Statement[] {
  return recordsOf(event, now, skewOf).map(saveEvent);
}

/** The id of the incident that a notification's change belongs to. */
export function incidentOf(change: AlertChange): string {
  // A silent host's incident has its id from when the silence was noticed.
  const started = change.probe === 'HOST_SILENT' ? undefined : change.started;
  return incidentId(change, Date.parse(started ?? change.since));
}

function recordsOf(event: AlertEvent, time: number, skewOf: (host: string) => number): EventRecord[] {
  if ('notification' in event) {
    const { channel, notification } = event;
    return notification.changes.map((change) => {
      const { host, probe, status, since } = change;
      const what =
        notification.kind === 'reminder' ? 'a reminder' : status === 'ok' ? 'the recovery' : `the ${status} alert`;
      const outcome =
        event.kind === 'delivered'
          ? ({ kind: 'notified', message: `${channel} accepted ${what}` } as const)
          : ({ kind: 'not_notified', message: `Gave up sending ${what} to ${channel}` } as const);
      return { host, probe, time, during: Date.parse(since), series: seriesKey(change), status, channel, ...outcome };
    });
  }
  const subject = { host: event.host, probe: event.probe, time, during: time + Math.max(0, skewOf(event.host)) };
  switch (event.kind) {
    case 'cause': {
      const cause = event.cause.host === event.host ? event.cause.probe : probeKey(event.cause);
      return [{ ...subject, kind: 'cause', cause, message: `Notifications are held back, because ${cause} is down` }];
    }
    case 'silenced':
      return [{ ...subject, kind: 'silenced', message: `Notifications are held back: ${event.reason}` }];
    case 'flapping':
      return [{ ...subject, kind: 'flapping', message: event.isFlapping ? 'It began to flap' : 'It stopped flapping' }];
    case 'acknowledged': {
      const { by, note, time: when } = event.acknowledgement;
      const message = `Acknowledged by ${by}${note ? `: ${note}` : ''}`;
      return [{ ...subject, time: Date.parse(when) || time, kind: 'acknowledged', by, message }];
    }
    case 'unacknowledged': {
      const message = 'No longer acknowledged: that was withdrawn, or the problem got worse';
      return event.alerts.map((alert) => ({ ...subject, kind: 'unacknowledged', series: seriesKey(alert), message }));
    }
    default:
      // Changes of status are recorded from the results.
      return [];
  }
}
