import { beforeAll, expect, test } from 'vitest';
import { eventually, levelSite } from '../alerting/rig.ts';
import { startAlertmanager } from '../support/alertmanager.ts';
import { startDaemon } from '../support/daemon.ts';
import { needPackages } from '../support/debian.ts';
import { startReceiver } from '../support/receiver.ts';

beforeAll(() => needPackages('prometheus-alertmanager'));

test('alerts fire, change severity, outlive a restart of Alertmanager, and resolve', async () => {
  const { url, down } = await startReceiver();
  await down();
  const firing = async () => {
    const alerts = await (await fetch(`${url}/api/v2/alerts`)).json();
    return alerts.map(({ labels }) => `${labels.alertname} ${labels.disk} ${labels.severity}`).sort();
  };
  const channels = [{ alertmanager: { url }, remind: '1s' }];
  const site = levelSite(channels);
  await startDaemon(site);
  await site.measure(85, 95);
  const stop = startAlertmanager(url);
  await eventually(firing).toEqual(['LEVEL a warning', 'LEVEL b critical']);
  await site.measure(95, 1);
  await eventually(firing).toEqual(['LEVEL a critical']);

  await stop();
  startAlertmanager(url);
  await eventually(firing).toEqual(['LEVEL a critical']);

  await site.print('used{disk="a",alertname="OTHER",severity="none"} 95\n');
  await eventually(async () => (await (await fetch(`${url}/api/v2/alerts`)).json())[0]?.labels).toMatchObject({
    alertname: 'LEVEL',
    exported_alertname: 'OTHER',
  });
  site.configure(channels, {});
  await site.run('reload');
  await eventually(firing).toEqual([]);
  expect((await site.run('notify', '--test')).code).toBe(0);
  expect(await firing()).toEqual(['TEST undefined info']);
});
