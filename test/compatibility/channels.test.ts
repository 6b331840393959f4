import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { onTestFinished, test } from 'vitest';
import { PROGRAM } from '../support/cli.ts';
import { type Received, startReceiver } from '../support/receiver.ts';
import { scratch } from '../support/scratch.ts';
import { expectGolden } from './golden.ts';
import { agentSite, eventually, queueDepth, queueProbe, startCortexOf } from './setup.ts';

const HTTP_CHANNELS = ['json', 'slack', 'ntfy', 'alertmanager'];

// Each call leaves a numbered file, with the body on its first line and then the variables.
const COMMAND = `#!/bin/sh
cd "$(dirname "$0")"
{ tr -d '\\n'; echo; env -0; } > part
mv part "calls/$(ls calls | wc -l)"
`;

function requestOf({ method, path, headers, body }: Received) {
  const { host: _host, connection: _connection, 'content-length': _length, ...rest } = headers;
  if (!headers['content-type']?.includes('json')) return { method, path, headers: rest, text: body };
  const json = JSON.parse(body);
  // Alertmanager knows a resolved alert only by its end being past.
  const firing = Array.isArray(json) ? json.map(({ endsAt }) => Date.parse(endsAt) > Date.now()) : undefined;
  return { method, path, headers: rest, body: json, ...(firing && { firing }) };
}

function callOf(text: string) {
  const end = text.indexOf('\n');
  const variables = text.slice(end + 1).matchAll(/(?:^|\0)(PROBE_(?!AGENT_)\w+)=([^\0]*)/g);
  const env = Object.fromEntries([...variables].map(([, name, value]) => [name, value]).sort());
  return { stdin: JSON.parse(text.slice(0, end)), env };
}

/** Undoes the Q encoding of RFC 2047, for ASCII. */
const decodeHeader = (value: string) =>
  value.replace(/=\?UTF-8\?Q\?(.*?)\?= ?/g, (_, word) =>
    word.replaceAll('_', ' ').replace(/=(\w\w)/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  );

function mailOf(text: string) {
  const end = text.indexOf('\r\n\r\n');
  const lines = text
    .slice(0, end)
    .replace(/\r\n\s+/g, ' ')
    .matchAll(/^([\w-]+): (.*)/gm);
  const headers = Object.fromEntries([...lines].map(([, name, value]) => [name.toLowerCase(), decodeHeader(value)]));
  // It follows from the length of the body's lines.
  delete headers['content-transfer-encoding'];
  return { headers, text: text.slice(end + 4).replaceAll('=\r\n', '') };
}

async function startMailServer() {
  const mails: unknown[] = [];
  const smtp = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onData: async (stream, { envelope }, done) => {
      const to = envelope.rcptTo.map(({ address }) => address);
      mails.push({ to, ...mailOf(Buffer.concat(await stream.toArray()).toString()) });
      done();
    },
  }).on('error', () => {});
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => new Promise((resolve) => smtp.close(resolve)));
  return { mails, port: smtp.server.address().port };
}

/** One channel of every kind and format, and what each has received. */
async function startChannels() {
  const [http, { mails, port }] = await Promise.all([startReceiver(), startMailServer()]);
  const dir = scratch({ 'notify.sh': COMMAND });
  mkdirSync(join(dir, 'calls'));
  const yaml = `notify:
  - { name: json, remind: 1s, webhook: { url: "${http.url}/json", headers: { X-Team: ops } } }
  - { name: slack, remind: 1s, webhook: { url: "${http.url}/slack", format: slack } }
  - { name: ntfy, remind: 1s, webhook: { url: "${http.url}/ntfy", format: ntfy } }
  - { name: alertmanager, remind: 1s, alertmanager: { url: "${http.url}/alertmanager" } }
  - { name: email, remind: 1s, email: { host: 127.0.0.1, port: ${port}, from: agent@example.org, to: ops@example.org } }
  - { name: command, remind: 1s, command: [${dir}/notify.sh] }`;
  const requestsTo = (name: string) => http.requests.filter(({ path }) => path.startsWith(`/${name}`)).map(requestOf);
  const calls = () =>
    readdirSync(join(dir, 'calls')).map((_, index) => callOf(readFileSync(join(dir, 'calls', `${index}`), 'utf8')));
  const received = (): [string, unknown[]][] => [
    ...HTTP_CHANNELS.map((name): [string, unknown[]] => [name, requestsTo(name)]),
    ['email', mails],
    ['command', calls()],
  ];
  const each = (index: number) => Object.fromEntries(received().map(([name, all]) => [name, all.at(index)]));
  const notReminded = () => received().flatMap(([name, all]) => (all.length < 2 ? [name] : []));
  return { url: http.url, yaml, requestsTo, each, notReminded };
}

type Host = ReturnType<typeof agentSite>;

/** Takes a critical QUEUE through a reminder to its recovery. `notify` runs the sender's command of that name. */
async function notificationsOf(
  channels: Awaited<ReturnType<typeof startChannels>>,
  host: Host,
  notify: (...flags: string[]) => ReturnType<Host['json']>,
) {
  await eventually(channels.notReminded).toEqual([]);
  host.write(queueDepth(5));
  await host.run('trigger', 'QUEUE', '--force');
  await eventually(() => channels.requestsTo('json').at(-1)?.body.status).toBe('ok');
  await eventually(async () => (await notify()).map(({ unsent }) => unsent)).toEqual([0, 0, 0, 0, 0, 0]);
  const sent = { problem: channels.each(0), reminder: channels.each(1), recovery: channels.each(-1) };
  return { ...sent, notify: await notify(), 'notify --test': await notify('--test'), test: channels.each(-1) };
}

test("an agent's channels and pings get what the release sent", { timeout: 180_000 }, async () => {
  const channels = await startChannels();
  const host = agentSite(PROGRAM, {
    'default.yaml': `probes:\n${queueProbe(`ping: "${channels.url}/ping"`)}\n${channels.yaml}`,
    ...queueDepth(500),
  });
  const agent = await host.start();
  await eventually(() => channels.requestsTo('ping')).toHaveLength(1);
  const sent = await notificationsOf(channels, host, (...flags) => host.json('notify', ...flags));
  await eventually(() => channels.requestsTo('ping')).toHaveLength(2);
  const log = await agent.record({ event: 'notification_sent', channel: 'json' });
  expectGolden('channels-agent', { ...sent, pings: channels.requestsTo('ping'), log });
});

test("a cortex's channels get what the release sent", { timeout: 180_000 }, async () => {
  const channels = await startChannels();
  const cortex = await startCortexOf(PROGRAM, channels.yaml);
  const host = agentSite(PROGRAM, {
    'default.yaml': `probes:\n${queueProbe()}\n${cortex.agentYaml}`,
    ...queueDepth(500),
  });
  await host.start();
  const sent = await notificationsOf(channels, host, (...flags) => cortex.json('cortex', 'notify', ...flags));
  const log = await cortex.record({ event: 'notification_sent', channel: 'json' });
  expectGolden('channels-cortex', { ...sent, log });
});
