import { picker } from '../../base/text/wildcard.ts';
import { failed } from '../../model/attempt.ts';
import type { Sample } from '../../model/result.ts';
import { listSensors, readCelsius, type Sensor } from '../../system/host/sensors.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { measured, rounded, samplesOf } from './reading.ts';

const labels = ['sensor'];
const samples = {
  celsius: { unit: '°C', labels, help: 'The temperature.' },
  headroom_celsius: {
    unit: '°C',
    labels,
    help: "How far it is below the sensor's own critical level, where it has one.",
  },
};

export const temperature: Builtin = defineBuiltin({
  name: 'TEMPERATURE',
  summary: 'Temperatures from hardware monitoring chips and thermal zones.',
  samples,
  options: ({ z, list, text }) =>
    z.strictObject({
      sensors: list(text).optional().describe('Sensors by name or pattern, such as `coretemp/*`. The default is all.'),
      exclude: list(text)
        .optional()
        .describe('Sensors not to read, such as `drivetemp*`, which can keep a disk awake.'),
    }),
  create: ({ host, options }) => {
    const wanted = picker(options.sensors, options.exclude);
    return async ({ timeoutMs }) => {
      const hungAfterMs = timeoutMs / 3;
      const read = async ({ name, input, critical }: Sensor): Promise<Sample[]> => {
        const celsius = await readCelsius(host, input, hungAfterMs);
        if (celsius === undefined) return [];
        const limit = critical === undefined ? undefined : await readCelsius(host, critical, hungAfterMs);
        // A level that nobody has set reads zero.
        const headroom = limit !== undefined && limit > 0 ? rounded(limit - celsius) : undefined;
        return samplesOf(samples, { celsius: rounded(celsius), headroom_celsius: headroom }, { sensor: name });
      };
      const sensors = listSensors(host).filter(({ name }) => wanted(name));
      const readings = await Promise.all(sensors.map(read));
      const found = readings.flat();
      const unmeasured = sensors.filter((_, index) => !readings[index]?.length).map(({ name }) => ({ sensor: name }));
      if (found.length > 0 && unmeasured.length > 0) return { kind: 'read', reading: { samples: found, unmeasured } };
      if (found.length > 0) return measured(found);
      const reason = `no matching temperature sensor answers in ${host.path('sys/class')}`;
      return options.sensors ? failed({ kind: 'bad_output', message: reason }) : { kind: 'skipped', reason };
    };
  },
});
