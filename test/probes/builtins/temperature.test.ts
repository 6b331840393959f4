import { mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fixtureHost, probe, values } from './fixture-host.ts';

function machine() {
  const files = {
    'hwmon/hwmon0/name': 'coretemp',
    'hwmon/hwmon0/temp1_input': '45500',
    'hwmon/hwmon0/temp1_label': 'Core 0',
    'hwmon/hwmon0/temp1_crit': '100000',
    'hwmon/hwmon0/temp2_input': '-128000',
    'hwmon/hwmon0/temp3_input': '',
    'hwmon/hwmon0/fan1_input': '900',
    'hwmon/hwmon1/name': 'nvme',
    'hwmon/hwmon1/temp1_input': '30000',
    'hwmon/hwmon1/temp1_crit': '0',
    'hwmon/hwmon2/name': 'nvme',
    'hwmon/hwmon2/temp1_input': '31000',
    'hwmon/hwmon3/device/name': 'cpu_thermal',
    'hwmon/hwmon3/device/temp1_input': '-5000',
    'thermal/thermal_zone0/type': 'cpu-thermal',
    'thermal/thermal_zone0/temp': '-5000',
    'thermal/thermal_zone1/type': 'acpitz',
    'thermal/thermal_zone1/temp': '60000',
    'thermal/thermal_zone1/trip_point_0_type': 'passive',
    'thermal/thermal_zone1/trip_point_0_temp': '70000',
    'thermal/thermal_zone1/trip_point_1_type': 'critical',
    'thermal/thermal_zone1/trip_point_1_temp': '95000',
    'thermal/thermal_zone2/type': 'acpitz',
    'thermal/thermal_zone2/temp': '20000',
  };
  const { host, root } = fixtureHost(
    Object.fromEntries(Object.entries(files).map(([file, text]) => [`sys/class/${file}`, `${text}\n`])),
  );
  for (const [chip, device] of [
    ['hwmon1', 'nvme1'],
    ['hwmon2', 'nvme0'],
  ]) {
    mkdirSync(`${root}/sys/${device}`);
    symlinkSync(`../../../${device}`, `${root}/sys/class/hwmon/${chip}/device`);
  }
  return host;
}

test('each working sensor is reported once, under a name that outlasts a reboot', async () => {
  expect(values(await probe('TEMPERATURE', machine())())).toEqual({
    'celsius{sensor="coretemp/Core 0"}': 45.5,
    'headroom_celsius{sensor="coretemp/Core 0"}': 54.5,
    'celsius{sensor="nvme@nvme1/temp1"}': 30,
    'celsius{sensor="nvme@nvme0/temp1"}': 31,
    'celsius{sensor="cpu_thermal/temp1"}': -5,
    'celsius{sensor="acpitz"}': 60,
    'headroom_celsius{sensor="acpitz"}': 35,
    'celsius{sensor="acpitz #2"}': 20,
  });
});

test('sensors can be picked and left out', async () => {
  expect(values(await probe('TEMPERATURE', machine(), { sensors: 'nvme*', exclude: '*nvme1*' })())).toEqual({
    'celsius{sensor="nvme@nvme0/temp1"}': 31,
  });
});

test('a chip without a name, or with its files in two folders, is read', async () => {
  const { host } = fixtureHost({
    'sys/class/hwmon/hwmon0/temp1_input': '41000',
    'sys/class/hwmon/hwmon1/name': 'w83627',
    'sys/class/hwmon/hwmon1/device/temp1_input': '42000',
    'sys/class/hwmon/hwmon2/device/name': 'it87',
    'sys/class/hwmon/hwmon2/temp1_input': '43000',
  });
  expect(values(await probe('TEMPERATURE', host)())).toEqual({
    'celsius{sensor="hwmon0/temp1"}': 41,
    'celsius{sensor="w83627/temp1"}': 42,
    'celsius{sensor="it87/temp1"}': 43,
  });
});

test('when none of the sensors that were asked for answers, the run fails', async () => {
  expect(await probe('TEMPERATURE', machine(), { sensors: 'k10temp/*' })()).toMatchObject({ kind: 'failed' });
});
