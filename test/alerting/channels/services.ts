// Loopback servers that refuse what each service's documentation says that it refuses.
import { expect } from 'vitest';
import { type Received, startReceiver } from '../../support/receiver.ts';

export const ROUTING_KEY = '0123456789abcdef0123456789abcdef';
export const BOT_TOKEN = '123456:ABC-DEF_ghi';

/** `accept` asserts the service's rules, and gives its status and answer. A broken rule is a 400. */
async function startService(accept: (body, request: Received) => [number, unknown]) {
  return startReceiver((reply, request) => {
    try {
      const isJson = request.headers['content-type'] === 'application/json';
      const [status, answer] = accept(isJson ? JSON.parse(request.body) : request.body, request);
      reply.writeHead(status).end(typeof answer === 'string' ? answer : JSON.stringify(answer));
    } catch (error) {
      reply.writeHead(400).end(error.message);
    }
  });
}

const atMost = (length: number, limit: number) => expect(length).toBeLessThanOrEqual(limit);

/** `allowance` is how many more events it takes before it answers 429. */
export async function startPagerDuty() {
  const state = { alerts: new Map<string, string>(), allowance: 120 };
  const server = await startService(({ routing_key, event_action, dedup_key, payload }, { path, body }) => {
    if (state.allowance-- <= 0) return [429, ''];
    expect([path, routing_key]).toEqual(['/v2/enqueue', ROUTING_KEY]);
    atMost(Buffer.byteLength(body), 512_000);
    atMost(dedup_key.length, 255);
    expect(['trigger', 'acknowledge', 'resolve']).toContain(event_action);
    if (event_action === 'trigger') {
      atMost(payload.summary.length, 1024);
      expect(payload.source).toBeTruthy();
      expect(['critical', 'error', 'warning', 'info']).toContain(payload.severity);
      if (!state.alerts.has(dedup_key)) state.alerts.set(dedup_key, 'triggered');
    } else if (event_action === 'resolve') state.alerts.delete(dedup_key);
    else if (state.alerts.has(dedup_key)) state.alerts.set(dedup_key, 'acknowledged');
    return [202, { status: 'success', message: 'Event processed', dedup_key }];
  });
  const channel = { pagerduty: { routing_key: ROUTING_KEY, url: `${server.url}/v2/enqueue` } };
  return { ...server, state, channel };
}

/** For each chat: its rules, and the text that a reader gets from a request. */
export const CHATS = {
  slack: {
    accept({ text, mrkdwn }) {
      atMost(text.length, 40_000);
      expect([mrkdwn, /[<>]/.test(text)]).toEqual([false, false]);
      return [200, 'ok'];
    },
    shown: ({ body }) => JSON.parse(body).text,
  },
  ntfy: {
    accept(text) {
      atMost(Buffer.byteLength(text), 4096);
      return [200, {}];
    },
    shown: ({ body }) => body,
  },
  discord: {
    accept({ content, allowed_mentions }, { path }) {
      atMost(content.length, 2000);
      expect([allowed_mentions, content.match(/```/g).length]).toEqual([{ parse: [] }, 2]);
      expect(path).toBe('/hook?thread_id=7&wait=true');
      return [200, { id: '1' }];
    },
    shown: ({ body }) => JSON.parse(body).content,
  },
  mattermost: {
    accept({ text }) {
      atMost(text.length, 16_383);
      expect([text.match(/```/g).length, /<[!@]|<https?:/.test(text)]).toEqual([2, false]);
      return [200, 'ok'];
    },
    shown: ({ body }) => JSON.parse(body).text,
  },
  teams: {
    accept({ type, attachments: [{ contentType, content }] }, { body }) {
      atMost(Buffer.byteLength(body), 28_000);
      expect([type, contentType]).toEqual(['message', 'application/vnd.microsoft.card.adaptive']);
      expect(content.type).toBe('AdaptiveCard');
      expect(body).not.toMatch(/"type":"TextBlock"|\{\{DATE/);
      return [202, ''];
    },
    shown({ body }) {
      const card = JSON.parse(body).attachments[0].content;
      return [...card.body.map(({ inlines }) => inlines[0].text), card.actions?.[0].url].join('\n');
    },
  },
  telegram: {
    accept({ chat_id, text, entities, parse_mode }, { path }) {
      if (path !== `/bot${BOT_TOKEN}/sendMessage`) return [401, { ok: false, description: 'Unauthorized' }];
      if (chat_id === '-429') return [429, { ok: false, error_code: 429, parameters: { retry_after: 17 } }];
      if (chat_id !== '-100') return [400, { ok: false, description: 'Bad Request: chat not found' }];
      atMost(text.length, 4096);
      expect([parse_mode, entities]).toMatchObject([undefined, [{ type: 'pre', offset: 0 }]]);
      expect(text.slice(entities[0].length)).toMatch(/^(\nhttps:\S+)?$/);
      return [200, { ok: true, result: { text } }];
    },
    shown: ({ body }) => JSON.parse(body).text,
  },
};

export async function startChat(format: string) {
  const server = await startService(CHATS[format].accept);
  const channel =
    format === 'telegram'
      ? { telegram: { token: BOT_TOKEN, chat_id: -100, url: server.url } }
      : { webhook: { url: `${server.url}/hook?thread_id=7`, format } };
  return { ...server, channel, shown: () => server.requests.map(CHATS[format].shown) };
}
