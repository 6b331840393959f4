import { createHash } from 'node:crypto';
import { printable, shorten } from '../../base/text/printable.ts';
import { type AlertChange, probeKey } from '../../model/alert.ts';
import type { Secret } from '../../model/config.ts';
import { type Status, seriesKey } from '../../model/result.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';
import { textOf } from '../message.ts';
import type { Notification } from '../notification.ts';
import { type ChannelKind, defineChannel } from './channel.ts';
import { answerTo, type Endpoint, endpointDefaults, jsonCall, readKey, serviceOptions } from './http-channel.ts';

const API = 'https://events.pagerduty.com/v2/enqueue';
const SUMMARY_LENGTH = 1024;
const SEVERITIES: Record<Status, string> = { ok: 'info', warn: 'warning', unknown: 'error', crit: 'critical' };
const ROUTING_KEY = { key: 'routing_key', pattern: /^\w{32}$/, form: 'an integration key of 32 characters' };

interface PagerDuty extends Endpoint {
  routing_key: Secret;
}

interface PagerDutyEvent {
  event_action: 'trigger' | 'acknowledge' | 'resolve';
  dedup_key: string;
  payload?: object;
  links?: { href: string; text: string }[];
}

/** How far each channel got with its last notification. Starting again would never get a large one past the rate limit. */
const progress = new WeakMap<PagerDuty, { id: string; sent: number }>();

export const pagerduty: ChannelKind = defineChannel<PagerDuty>({
  name: 'pagerduty',
  summary: 'Triggers, acknowledges and resolves alerts in PagerDuty.',
  options: (kinds) =>
    serviceOptions(kinds, API, {
      routing_key: kinds.secret
        .refine((value) => typeof value !== 'string' || ROUTING_KEY.pattern.test(value), `must be ${ROUTING_KEY.form}`)
        .describe('The key of an Events API v2 integration.'),
    }),
  address: ({ routing_key }) => routing_key,
  describe: endpointDefaults.describe,
  secrets: (settings) => [readSecret(settings.routing_key).trim(), ...endpointDefaults.secrets(settings)],
  tracksAlerts: true,
  takesAcknowledgements: true,
  takesProbesApart: true,
  check: async (settings, signal, place) => {
    readKey(settings.routing_key, ROUTING_KEY);
    return endpointDefaults.check(settings, signal, place);
  },
  send,
});

async function send(settings: PagerDuty, notification: Notification, signal: AbortSignal): Promise<undefined> {
  const routing_key = readKey(settings.routing_key, ROUTING_KEY);
  const known = progress.get(settings);
  const state = known?.id === notification.id ? known : { id: notification.id, sent: 0 };
  progress.set(settings, state);
  for (const event of eventsOf(notification).slice(state.sent)) {
    const answer = await answerTo(settings, jsonCall(JSON.stringify({ routing_key, ...event })), signal);
    if (!/"status"\s*:\s*"success"/.test(answer))
      throw new Failure('setup', 'the answer does not confirm the event', answer);
    state.sent++;
  }
  progress.delete(settings);
}

function eventsOf(notification: Notification): PagerDutyEvent[] {
  const { id, kind, time, result, changes } = notification;
  if (kind === 'test') {
    const { host, probe, message } = result;
    const test: AlertChange = { host, probe, message, labels: { id }, status: 'ok', previous: 'ok', since: time };
    return [trigger(test, notification), { event_action: 'resolve', dedup_key: keyOf(test) }];
  }
  return changes.map((change) => {
    if (kind === 'acknowledgement') return { event_action: 'acknowledge', dedup_key: keyOf(change) };
    if (change.status === 'ok') return { event_action: 'resolve', dedup_key: keyOf(change) };
    return trigger(change, notification);
  });
}

function trigger(change: AlertChange, notification: Notification): PagerDutyEvent {
  const { host, probe, name, labels, status, message, since } = change;
  // The result, its evidence and the link belong to the notification's first probe.
  const { link, ...rest } = notification;
  const isFirstProbe = probeKey(change) === probeKey(notification.result);
  const details = isFirstProbe ? textOf({ ...rest, changes: [change], omitted: 0 }) : undefined;
  return {
    event_action: 'trigger',
    dedup_key: keyOf(change),
    payload: {
      summary: shorten(printable(`${host} ${probe}: ${message}`), SUMMARY_LENGTH),
      source: host,
      severity: SEVERITIES[status],
      timestamp: since,
      component: probe,
      class: name,
      custom_details: { series: shorten(seriesKey({ name, labels }), SUMMARY_LENGTH) || undefined, details },
    },
    links: isFirstProbe && link !== undefined ? [{ href: link, text: 'The incident' }] : undefined,
  };
}

/** The same for a series at each status, after a restart, and on an agent and its cortex. A key has at most 255 characters. */
function keyOf(change: AlertChange): string {
  return createHash('sha256')
    .update(`${probeKey(change)} ${seriesKey(change)}`)
    .digest('hex');
}
