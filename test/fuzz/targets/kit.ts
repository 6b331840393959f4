// What people write in a kit or on the command line.

import { UserError } from '../../../src/base/errors.ts';
import { parseDuration, parseSize } from '../../../src/base/text/quantity.ts';
import { hasWildcard, wildcard } from '../../../src/base/text/wildcard.ts';
import { parseCondition } from '../../../src/config/condition.ts';
import { readFleetFile } from '../../../src/config/fleet-file.ts';
import { loadKit } from '../../../src/config/load.ts';
import { maskValue } from '../../../src/config/mask.ts';
import { settingsSchema } from '../../../src/config/schema.ts';
import { folderSchedule } from '../../../src/config/script-folders.ts';
import { parseYaml } from '../../../src/config/yaml-tree.ts';
import { readSettings } from '../../../src/cortex/settings.ts';
import { isNetwork, parseAddress } from '../../../src/model/listen-address.ts';
import { optionKinds } from '../../../src/model/option-kinds.ts';
import { scriptName } from '../../../src/model/probe-name.ts';
import { parseTime } from '../../../src/model/schedule/parse-time.ts';
import { nextTime, previousTime, scheduleProblem } from '../../../src/model/schedule/schedule.ts';
import { findBuiltin } from '../../../src/probes/builtins/all.ts';
import { statusRange } from '../../../src/probes/builtins/http-options.ts';
import { isHost } from '../../../src/probes/builtins/target.ts';
import { readSecret } from '../../../src/system/secret.ts';
import { ofFile, ofText, type Targets } from '../target.ts';

const NOW = Date.UTC(2026, 2, 29);
const YAML = 'a: &a { b: [1, "two", ~] } # c\nd:\n  <<: *a\n  e: |\n    text\n  f:\n    - *a\n    - !!str \'g\'\n';
// JSON is YAML too, and lets the fuzzer put a value of the wrong type under each key.
const KITS = [
  { timezone: 'Europe/Berlin', concurrency: 4, retention: { age: '30d', size: '1GiB' }, defaults: { retries: 1 } },
  { probes: { A: { run: ['echo', '1'], every: 'day', at: '03:30', env: { B: 'c' }, timeout: '5s' } } },
  { probes: { DISK_SPACE: { warn: ['used_percent{mount=~"/v.*"} >= 85'], for: 3, cron: '*/5 * * * *' } } },
  { probes: { B: { type: 'HTTP', with: { url: 'https://u:p@a.example/b', status: ['2xx'], headers: { A: 'b' } } } } },
  { probes: { C: { type: 'DNS', with: { name: 'a.example', server: '[::1]:53' } } } },
  { probes: { D: { type: 'SYSTEMD_UNITS', with: { units: ['getty@tty1'] } } } },
  { notify: [{ email: { to: 'Ops <ops@a.example>' } }, { webhook: { url: 'https://a.example/b' }, probes: ['A*'] }] },
];
const CORTEX = {
  listen: '0.0.0.0:9750',
  behind_proxy: ['10.0.0.0/24'],
  public_names: ['a.example'],
  silent_after: '5m',
  outputs: { remote_write: { url: 'https://a.example/write', headers: { A: 'b' } } },
};
const FLEET = { hosts: ['ada@db1:22', { name: 'web1', address: '[::1]:2' }], groups: { db: ['db*'] }, canary: ['db'] };
const json = (value: unknown) => JSON.stringify(value);

const SETTINGS = settingsSchema(optionKinds('/'));
const OPTIONS = ['HTTP', 'DNS', 'SYSTEMD_UNITS'].map((name) => findBuiltin(name).options(optionKinds('/')));

function fitsSchemas(kit) {
  const options = Object.values(kit?.probes ?? {}).flatMap((probe) => probe?.with ?? []);
  return (
    SETTINGS.safeParse(kit).success && options.every((one) => OPTIONS.some((schema) => schema.safeParse(one).success))
  );
}

/** A schedule that is accepted must have a next run. */
function hasNextRun(schedule: { every?: string; at?: string; cron?: string }) {
  if (scheduleProblem(schedule) !== undefined) return false;
  const timing = { ...schedule, timezone: 'Europe/Berlin' };
  if (nextTime(timing, NOW) > NOW && previousTime(timing, NOW) <= NOW) return true;
  throw new Error('the schedule has no next or no previous time');
}

export const KIT: Targets = {
  yaml: ofText([YAML], (text) => parseYaml(text, 'a.yaml').errors.length === 0),
  kit: ofFile(
    'default.yaml',
    [...KITS.map(json), 'probes:\n  CPU: true\n  LOAD:\n    warn: load1 > 4\n  A:\n    run: echo 1\n'],
    (kit) => loadKit({ kit, host: 'web1', hostRoot: '/' }).ok,
  ),
  // Without the YAML and the making of schemas, many times as many cases reach each value's own check.
  'kit-values': ofText(KITS.map(json), (text) => fitsSchemas(JSON.parse(text)), SyntaxError),
  'cortex-yaml': ofFile('cortex.yaml', [json(CORTEX)], (kit) => readSettings(kit).ok),
  'fleet-yaml': ofFile('fleet.yaml', [json(FLEET), 'hosts:\n  - db1\n  - web1\n'], (kit) => readFleetFile(kit).ok),
  'secret-file': ofFile('token', ['word\r\n'], (kit) => readSecret({ file: `${kit}/token` }) === 'word', UserError),
  condition: ofText(['used_percent{mount=~"/v.*", a!=\'b\'} >= 90%', '"a b" < 1.5GiB', 'age > 1h30m'], (text) =>
    [findBuiltin('DISK_SPACE'), undefined].some((builtin) => typeof parseCondition(text, builtin) === 'object'),
  ),
  quantity: ofText(['1h 30.5m', '1.5 GiB'], (text) => (parseDuration(text) ?? parseSize(text)) !== undefined),
  time: ofText(
    ['2026-03-29T02:30:00.123+02:00', '2026-10-25 2:30', '@1774744200.5'],
    (text) => parseTime(text, 'Europe/Berlin') !== undefined,
  ),
  cron: ofText(['*/5 1-3,7 * jan-jun mon', '0 30 2 29 2 *', '0 0 */31 2 5/2', '@daily'], (cron) =>
    hasNextRun({ cron }),
  ),
  every: ofText(['1h30m', 'quarter|15 03:30', 'week|mon 03:30:10', 'hour|:15'], (text) => {
    const [every, at] = text.split('|');
    return hasNextRun({ every, at });
  }),
  wildcard: ofText(['w*b-[0-9]?', '*[!a-c]*x', '[]w]eb*'], (text) => hasWildcard(text) && wildcard(text)('web-1x')),
  'wildcard-name': ofText(['web-aab1'], wildcard('w*-*a*ab[0-9]')),
  names: ofText(['probe_disk-2.sh', 'every_5_min', '[::1]:9750', '10.0.0.0/24', 'fe80::1%eth0', '200-399'], (text) =>
    [scriptName, folderSchedule, parseAddress, isNetwork, isHost, statusRange].map((read) => read(text)).some(Boolean),
  ),
  'shown-config': ofText(
    ['curl -u a:b --token "c d" https://e:f@a.example/?g=h', 'mysql -pword PASS=1 Authorization: Bearer x'],
    (text) => maskValue(text, ['probes', 'A', 'run']).includes('***'),
  ),
};
