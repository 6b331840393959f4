import { parseJsonObject } from '../../../base/text/json.ts';
import { printable, shorten } from '../../../base/text/printable.ts';
import { counted } from '../../../base/text/quantity.ts';
import { type Attempt, failed, type Reading } from '../../../model/attempt.ts';
import type { Finding } from '../../../model/result.ts';
import { runTool } from '../../../system/host/programs.ts';
import { type Builtin, defineBuiltin, type Limits, type Setup } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { toolFailure } from '../tool.ts';

const labels = ['device'];
const samples = {
  passed: { labels, help: "1 if the disk's own health assessment passes. 0 is `crit`." },
  temperature_celsius: { unit: '°C', labels, help: 'Its temperature.' },
  power_on_hours: { unit: 'h', labels, help: 'How long it has been powered.' },
  reallocated_sectors: { labels, help: 'Bad sectors that it has replaced (ATA), or its grown defects (SCSI).' },
  pending_sectors: { labels, help: 'Sectors that it cannot read now (ATA). `warn` from 1.' },
  media_errors: { labels, help: 'Data errors that it could not correct (NVMe).' },
  wear_percent: {
    unit: '%',
    labels,
    help: 'The share of its rated endurance that is used (NVMe, SCSI). `warn` from 90.',
  },
};

/** The fields in use of `smartctl --json`. */
interface Report {
  smartctl?: { exit_status?: number; messages?: { string?: string }[] };
  devices?: Device[];
  smart_status?: { passed?: boolean };
  smart_support?: { available?: boolean; enabled?: boolean };
  temperature?: { current?: number };
  power_on_time?: { hours?: number };
  ata_smart_attributes?: { table?: { id: number; name?: string; raw?: { value?: number } }[] };
  nvme_smart_health_information_log?: { percentage_used?: number; media_errors?: number };
  scsi_grown_defect_list?: number;
  scsi_percentage_used_endurance_indicator?: number;
}

interface Device {
  name: string;
  type?: string | undefined;
}

type Gathered = Required<Pick<Reading, 'samples' | 'findings' | 'unmeasured'>>;

/** Bits of smartctl's exit status. */
const [OPEN_FAILED, PREFAIL_ATTRIBUTE, SELF_TEST_FAILED] = [2, 16, 128];
const NEEDS_ROOT = 'no disk was checked, since only root may ask them; give this probe "user: root"';

export const smart: Builtin = defineBuiltin({
  name: 'SMART',
  summary: 'The health that disks report of themselves, from smartctl 7 or later.',
  every: 'hour',
  samples,
  options: ({ z, list, text }) =>
    z.strictObject({
      devices: list(text)
        .refine(
          (all) => all.length > 0 && all.every((one) => /^\/\S+( -d \S+)?$/.test(one)),
          'must be devices, such as /dev/sda or "/dev/bus/0 -d megaraid,1"',
        )
        .optional()
        .describe(
          'Disks that must answer, such as `/dev/sda` or `/dev/bus/0 -d megaraid,1`. The default is all that `smartctl --scan` finds.',
        ),
    }),
  create: (setup) => async (limits) => {
    const named = setup.options.devices?.map(
      (one): Device => ({ name: one.split(' ')[0] ?? '', type: one.split(' ')[2] }),
    );
    const impossible = (reason: string): Attempt =>
      named ? failed({ kind: 'missing_dependency', message: reason }) : { kind: 'skipped', reason };
    const scan = await smartctl(['--scan'], limits);
    if ('kind' in scan)
      return scan.kind === 'skipped' ? impossible(`${scan.reason}; it is in the package smartmontools`) : scan;
    const reading: Gathered = { samples: [], findings: [], unmeasured: [] };
    const notes: string[] = [];
    let passed = 0;
    let asleep = 0;
    // A scan calls a SATA disk "scsi", and only smartctl's own detection gets its attributes.
    const devices =
      named ?? (scan.devices ?? []).map(({ name, type }) => ({ name, type: type?.includes(',') ? type : undefined }));
    for (const { name, type } of devices) {
      const device = type?.includes(',') ? `${name} ${type}` : name;
      const report = await smartctl(['--all', '--nocheck=standby', ...(type ? ['--device', type] : []), name], limits);
      if ('kind' in report) return report;
      const said = printable(shorten((report.smartctl?.messages ?? []).map(({ string }) => string).join('; '), 200));
      if (report.smart_status?.passed !== undefined) {
        describe(report, device, reading, setup);
        passed += Number(report.smart_status.passed);
        continue;
      }
      if (/Permission denied|Operation not permitted/.test(said) && process.getuid?.() !== 0)
        return failed({ kind: 'missing_dependency', message: NEEDS_ROOT });
      reading.unmeasured.push({ device });
      const isAsleep = /is in (STANDBY|SLEEP)/i.test(said);
      const cannotOpen = ((report.smartctl?.exit_status ?? 0) & OPEN_FAILED) !== 0;
      asleep += Number(isAsleep);
      if (isAsleep) notes.push(`${device} is asleep`);
      else if (!named && !cannotOpen && report.smart_support?.enabled !== true)
        notes.push(`${device} has no SMART, or it is off`);
      else
        reading.findings.push({
          name: 'passed',
          labels: { device },
          status: 'unknown',
          message: `${device} gave no health status${said && `: ${said}`}`,
        });
    }
    if (reading.samples.length === 0 && reading.findings.length === 0) {
      const reason = notes.join('; ') || 'smartctl finds no disk';
      return asleep > 0 ? { kind: 'skipped', reason } : impossible(reason);
    }
    return {
      kind: 'read',
      reading: { ...reading, message: [`${passed} of ${counted(devices.length, 'disk')} passed`, ...notes].join('; ') },
    };
  },
});

/** Its exit status is a set of flags about the disk, so only the lack of a report is a failure. */
async function smartctl(args: string[], { signal }: Limits): Promise<Report | Attempt> {
  const end = await runTool(['smartctl', '--json', ...args], signal);
  signal.throwIfAborted();
  const report: Report | undefined = parseJsonObject(end.stdout.toString());
  return report?.smartctl === undefined ? toolFailure('smartctl', end) : report;
}

function describe(report: Report, device: string, into: Gathered, { thresholded }: Setup<unknown>): void {
  // Vendors give some attribute numbers other meanings, so the name must fit too.
  const attribute = (id: number, name: RegExp): number | undefined =>
    report.ata_smart_attributes?.table?.find((row) => row.id === id && name.test(row.name ?? ''))?.raw?.value;
  const nvme = report.nvme_smart_health_information_log;
  const reallocated = attribute(5, /Realloc|Retired/);
  const figures = {
    passed: Number(report.smart_status?.passed),
    temperature_celsius: report.temperature?.current || undefined,
    power_on_hours: report.power_on_time?.hours,
    // The count is the lowest 16 of the 48 bits.
    reallocated_sectors: reallocated === undefined ? report.scsi_grown_defect_list : reallocated % 65_536,
    pending_sectors: attribute(197, /Pending_Sector/),
    media_errors: nvme?.media_errors,
    wear_percent: nvme?.percentage_used ?? report.scsi_percentage_used_endurance_indicator,
  };
  samplesOf(samples, figures, { device }, into.samples);
  const add = (name: keyof typeof samples, status: Finding['status'], problem: string): void => {
    if (name === 'passed' || !thresholded?.includes(name))
      into.findings.push({ name, labels: { device }, status, message: `${device} ${problem}` });
  };
  const flags = report.smartctl?.exit_status ?? 0;
  if (figures.passed === 0) add('passed', 'crit', 'reports that it is failing');
  else if (flags & PREFAIL_ATTRIBUTE) add('passed', 'crit', "has an attribute past its maker's threshold");
  else if (flags & SELF_TEST_FAILED) add('passed', 'warn', 'has failed a self-test');
  if (figures.pending_sectors)
    add('pending_sectors', 'warn', `cannot read ${counted(figures.pending_sectors, 'sector')}`);
  if ((figures.wear_percent ?? 0) >= 90)
    add('wear_percent', 'warn', `has used ${figures.wear_percent}% of its endurance`);
}
