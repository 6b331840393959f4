import { afterAll, beforeAll, expect, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';

const PATIENTLY = { timeout: 90_000, interval: 500 };

const kit = (web: string) => `
watch: false
defaults: { every: 2s, retries: 0 }
probes:
  WEB: { type: SYSTEMD_UNITS, with: { units: [nginx] }, ${web} }
  SITE: { type: HTTP, with: { url: "http://127.0.0.1/" }, depends_on: WEB }
  PORT: { type: TCP, with: { host: 127.0.0.1, port: 80 }, depends_on: WEB }
  WORKERS: { run: pgrep -c nginx, depends_on: WEB }
jobs:
  RESTART_WEB: { run: systemctl restart nginx, user: root }
notify:
  - command: 'printf "%s\\n%s\\n====\\n" "$PROBE_TITLE" "$PROBE_TEXT" >> /var/lib/probe-agent/pages'
`;

let machine: Machine;
const pages = async () => (await machine.exec('cat /var/lib/probe-agent/pages')).stdout.split('====\n').slice(0, -1);

/** Runs all four, and gives their statuses. */
async function statuses() {
  const { stdout } = await machine.exec('probe-agent trigger WEB SITE PORT WORKERS --force --json');
  return jsonLines(stdout).map(({ status }) => status);
}

/** Every page that is due has been sent. */
const settled = () =>
  expect.poll(async () => jsonLines(await machine.sh('probe-agent notify --json'))[0].unsent, PATIENTLY).toBe(0);

beforeAll(async () => {
  const [{ deb }, booted] = await Promise.all([release(), bootMachine({ packages: ['nginx-light'] })]);
  machine = booted;
  machine.copyIn(deb, '/srv/agent.deb');
  machine.write({ '/etc/probe-agent/default.yaml': kit('') });
  await machine.sh('systemctl start nginx; dpkg --force-unsafe-io -i /srv/agent.deb </dev/null');
  // The first install may add a file for the host, which is not what is tested here.
  await machine.sh('rm -rf /etc/probe-agent/hosts; systemctl reload probe-agent');
});
afterAll(() => machine?.stop());

test("stopping nginx gives one page, with the journal's last lines, and starting it one recovery", async () => {
  await expect.poll(statuses, PATIENTLY).toEqual(['ok', 'ok', 'ok', 'ok']);
  await machine.sh('systemctl stop nginx');
  await expect.poll(statuses, PATIENTLY).toEqual(['crit', 'crit', 'crit', 'unknown']);
  await settled();
  const [page, ...more] = await pages();
  expect(more).toEqual([]);
  expect(page).toMatch(/^\[crit\] web1 WEB: nginx.service is /);
  expect(page).toMatch(/Journal of nginx.service:\n( {2}.*\n)* {2}.*Stopp(ed|ing) .*nginx/);
  await machine.sh('systemctl start nginx');
  await expect.poll(statuses, PATIENTLY).toEqual(['ok', 'ok', 'ok', 'ok']);
  await settled();
  const all = await pages();
  expect(all.filter((each) => !/^\S+ web1 WEB: /.test(each))).toEqual([]);
  expect(all.at(-1)).toMatch(/^\[ok\] web1 WEB: /);
});

test('with a repair it comes back, and one message says so', async () => {
  machine.write({ '/etc/probe-agent/default.yaml': kit('repair: { job: RESTART_WEB, at_most: 3, per: hour }') });
  await machine.sh('systemctl reload probe-agent; rm /var/lib/probe-agent/pages; systemctl stop nginx');
  await expect.poll(pages, PATIENTLY).not.toEqual([]);
  expect(await machine.sh('systemctl is-active nginx')).toBe('active');
  await expect.poll(statuses, PATIENTLY).toEqual(['ok', 'ok', 'ok', 'ok']);
  await settled();
  const [message, ...more] = await pages();
  expect(more).toEqual([]);
  expect(message).toMatch(/^\[ok\] web1 WEB: ok again after the repair RESTART_WEB; was: nginx.service is /);
  expect(message).toContain('Repair of web1 WEB: RESTART_WEB succeeded, and WEB is ok again');
  expect(message).toContain('Journal of nginx.service:');
});
