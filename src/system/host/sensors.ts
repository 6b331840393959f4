import { realpathSync } from 'node:fs';
import { basename } from 'node:path';
import type { Host } from './host.ts';

export interface Sensor {
  /** Such as `coretemp/Core 0`. It stays the same over a reboot, which `hwmon3` does not. */
  name: string;
  /** The files that hold the temperature and its critical level. */
  input: string;
  critical?: string;
}

const HWMON = 'sys/class/hwmon';
const INPUT = /^temp\d+_input$/;
const THERMAL = 'sys/class/thermal';

export function listSensors(host: Host): Sensor[] {
  const chips = numbered(host, HWMON, /^hwmon\d+$/).map((entry) => {
    const top = `${HWMON}/${entry}`;
    // Old drivers keep their files in the device's folder.
    const folder = numbered(host, top, INPUT).length > 0 ? top : `${top}/device`;
    const device = deviceOf(host, top) ?? entry;
    const name = word(host, `${top}/name`) ?? word(host, `${top}/device/name`) ?? (folder === top ? device : entry);
    return { folder, name, device };
  });
  const fromChips = chips.flatMap(({ folder, name, device }) => {
    const chip = chips.filter((other) => other.name === name).length > 1 ? `${name}@${device}` : name;
    return numbered(host, folder, INPUT).map((file): Sensor => {
      const channel = file.replace('_input', '');
      const label = word(host, `${folder}/${channel}_label`) ?? channel;
      return { name: `${chip}/${label}`, input: `${folder}/${file}`, critical: `${folder}/${channel}_crit` };
    });
  });
  const fromZones = numbered(host, THERMAL, /^thermal_zone\d+$/).flatMap((zone): Sensor[] => {
    const folder = `${THERMAL}/${zone}`;
    const type = word(host, `${folder}/type`) ?? zone;
    // The kernel shows most zones a second time, as a chip.
    if (chips.some(({ name }) => name === type.replaceAll('-', '_'))) return [];
    const trip = numbered(host, folder, /^trip_point_\d+_type$/).find(
      (file) => word(host, `${folder}/${file}`) === 'critical',
    );
    return [{ name: type, input: `${folder}/temp`, critical: trip && `${folder}/${trip.replace(/type$/, 'temp')}` }];
  });
  const seen = new Map<string, number>();
  return [...fromChips, ...fromZones].map((sensor) => {
    const count = (seen.get(sensor.name) ?? 0) + 1;
    seen.set(sensor.name, count);
    return count === 1 ? sensor : { ...sensor, name: `${sensor.name} #${count}` };
  });
}

/** A driver asks the hardware for this, which may be slow or asleep. Undefined without a believable answer. */
export async function readCelsius(host: Host, file: string, hungAfterMs: number): Promise<number | undefined> {
  const answer = await host.kernel.calls.call('readFile', host.path(file), hungAfterMs, hungAfterMs);
  if (answer.kind !== 'ok') return undefined;
  const celsius = Number.parseInt(Buffer.from(answer.value).toString(), 10) / 1000;
  // Inputs with nothing attached read -128, -127 or 255 and more.
  return celsius > -100 && celsius < 250 ? celsius : undefined;
}

function numbered(host: Host, folder: string, pattern: RegExp): string[] {
  const names = host.list(folder).filter((name) => pattern.test(name));
  return names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
}

function word(host: Host, file: string): string | undefined {
  try {
    return host.peek(file)?.trim() || undefined;
  } catch {
    // Drivers fail a read with any error that they like.
    return undefined;
  }
}

function deviceOf(host: Host, chip: string): string | undefined {
  try {
    return basename(realpathSync(host.path(`${chip}/device`)));
  } catch {
    return undefined;
  }
}
