import { expect, test } from 'vitest';
import { jsonLines, probeAgent, site } from '../support/cli.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';

test("a lone agent's incidents have their cause, notifications and acknowledgement", { timeout: 120_000 }, async () => {
  const receiver = await startReceiver();
  const web = site({
    'default.yaml': `notify: [{ webhook: { url: "${receiver.url}" } }]
probes:
  WEB: { run: "echo up=0", every: 1s, crit: "up < 1" }
  SITE: { run: "echo up=0", every: 1s, crit: "up < 1", depends_on: WEB }
`,
  });
  await startDaemon(web);
  await expect.poll(() => receiver.requests.length, PATIENTLY).toBe(1);
  await probeAgent(['ack', 'WEB', '--note', 'on it', ...web.flags]);
  const incidents = async () =>
    jsonLines((await probeAgent(['incidents', '--json', ...web.flags])).stdout).sort((a, b) =>
      a.probe.localeCompare(b.probe),
    );
  await expect.poll(incidents, PATIENTLY).toMatchObject([
    { probe: 'SITE', cause: 'WEB' },
    {
      probe: 'WEB',
      acknowledged_by: expect.any(String),
      events: [{ kind: 'opened' }, { kind: 'notified' }, { kind: 'acknowledged' }],
    },
  ]);
});
