import type { Channel } from '../model/channels.ts';
import type { Place } from './channels/command.ts';
import type { Notification } from './notification.ts';

/** One try, within the channel's timeout. It gives a caveat if only some of the recipients took it. */
export function send(
  { target, timeoutMs }: Channel,
  notification: Notification,
  place: Place,
  stop?: AbortSignal,
): Promise<string | undefined> {
  return withDeadline(timeoutMs, stop, async (signal) => {
    switch (target.kind) {
      case 'email':
        return (await import('./channels/email.ts')).sendEmail(target, notification, signal);
      case 'webhook':
        await (await import('./channels/webhook.ts')).sendWebhook(target, notification, signal);
        return undefined;
      case 'alertmanager':
        await (await import('./channels/alertmanager.ts')).sendAlerts(target, notification, signal);
        return undefined;
      case 'command':
        await (await import('./channels/command.ts')).runCommand(target, notification, place, signal);
        return undefined;
    }
  });
}

/** Node 20 may collect a signal made by `AbortSignal.any` and `timeout` before it fires. */
export async function withDeadline<Value>(
  ms: number,
  stop: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, ms);
  stop?.addEventListener('abort', abort);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener('abort', abort);
  }
}
