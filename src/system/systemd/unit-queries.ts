// What `systemctl list-units` and `systemctl show` would say, without the cost of starting them. Each query asks systemd
// anew. It gives undefined after any trouble, and the caller then starts systemctl, which names the cause.
import { Bus } from './bus.ts';
import type { Value } from './dbus-message.ts';

const SYSTEMD = 'org.freedesktop.systemd1';
const MANAGER_PATH = '/org/freedesktop/systemd1';
/** The system bus lets a connection wait for 128 replies. */
const CALLS_AT_ONCE = 32;

const UNIT_LIST = 'a(ssssssouso)';
type ListedUnit = [
  name: string,
  description: string,
  loadState: string,
  activeState: string,
  subState: string,
  follows: string,
  path: string,
  job: number,
];

/** By type and then by name. */
export function failedUnits(signal: AbortSignal): Promise<string[] | undefined> {
  const order = (name: string): string => `${name.slice(name.lastIndexOf('.'))} ${name}`.toLowerCase();
  return withBus(signal, async (bus) =>
    (await listUnits(bus, ['failed'], [])).map(([name]) => name).sort((a, b) => (order(a) < order(b) ? -1 : 1)),
  );
}

/** Of each named unit in order, and then of the units that fit a pattern and are not inactive. `Id` is always given. */
export function unitProperties(
  units: string[],
  properties: string[],
  signal: AbortSignal,
): Promise<Record<string, string>[] | undefined> {
  const patterns = units.filter((unit) => /[*?[]/.test(unit));
  const names = units.filter((unit) => !patterns.includes(unit));
  return withBus(signal, async (bus) => {
    for (const [name, , , activeState, , follows, , job] of patterns.length > 0
      ? await listUnits(bus, [], patterns)
      : [])
      if (follows === '' && (activeState !== 'inactive' || job !== 0)) names.push(name);
    const shown: Record<string, string>[] = [];
    while (names.length > 0) {
      const some = names.splice(0, CALLS_AT_ONCE);
      shown.push(...(await Promise.all(some.map((name) => showUnit(bus, name, ['Id', ...properties])))));
    }
    return shown;
  });
}

async function withBus<Answer>(signal: AbortSignal, ask: (bus: Bus) => Promise<Answer>): Promise<Answer | undefined> {
  const bus = new Bus(signal);
  try {
    return await ask(bus);
  } catch {
    return undefined;
  } finally {
    bus.close();
  }
}

async function listUnits(bus: Bus, states: string[], patterns: string[]): Promise<ListedUnit[]> {
  const manager = { destination: SYSTEMD, path: MANAGER_PATH, interface: `${SYSTEMD}.Manager` };
  const body = await bus.call({ ...manager, member: 'ListUnitsByPatterns', args: [states, patterns] }, UNIT_LIST);
  return body.read(UNIT_LIST) as ListedUnit[];
}

/** All in one call, so that they describe one moment. */
async function showUnit(bus: Bus, name: string, properties: string[]): Promise<Record<string, string>> {
  const label = name.replace(/^\d|[^a-z\d]/gi, (sign) => `_${Buffer.from(sign).toString('hex')}`);
  const unit = { destination: SYSTEMD, path: `${MANAGER_PATH}/unit/${label}` };
  const body = await bus.call(
    { ...unit, interface: 'org.freedesktop.DBus.Properties', member: 'GetAll', args: [''] },
    'a{sv}',
  );
  const found = body.readProperties(properties);
  if (!found.get('Id')) throw new Error(`${name} is no unit`);
  return Object.fromEntries(Array.from(found, ([property, value]) => [property, asText(property, value)]));
}

/** As `systemctl show` prints it with TZ=UTC, but for a time's weekday and all of a command but its path. */
function asText(property: string, value: Value): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (property === 'LastTriggerUSec') {
    return value ? `${new Date(Number(value) / 1000).toISOString().slice(0, 19).replace('T', ' ')} UTC` : '';
  }
  if (!Array.isArray(value)) return String(value);
  const command = value.at(-1);
  return Array.isArray(command) ? `{ path=${command[0]} }` : value.join(' ');
}
