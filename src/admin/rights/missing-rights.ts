// Finds the probes that will fail for lack of rights, before they have run.
import { spawnSync } from 'node:child_process';
import { basename, dirname } from 'node:path';
import { errorMessage } from '../../base/errors.ts';
import { tryStat } from '../../base/files/try-stat.ts';
import { SERVICE_FOLDERS, SERVICE_USER } from '../../base/folders.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { Config, Probe } from '../../model/config.ts';
import { mayExist } from '../../probes/discovery/files.ts';
import { splitAt } from '../../probes/formats/lines.ts';
import { wantsUnit } from '../../probes/jobs/supervised.ts';
import { findAccount, findGroupId } from '../../system/host/accounts.ts';
import { ownHost } from '../../system/host/host.ts';
import { type Access, accessesOf } from './accesses.ts';
import { deniedTo, type Identity } from './try-access.ts';

export interface MissingRight {
  message: string;
  advice: string;
  /** The probe may work all the same. */
  isUncertain?: true;
}

/** The service's user, and what its unit takes away. Drop-ins may have changed each. */
export interface Sandbox {
  user: Identity;
  mayGainPrivileges: boolean;
  mayOpenDevices: boolean;
  mayReadAll: boolean;
}

const BECOMES_ROOT = /^(sudo|su|doas|pkexec|runuser)$/;
const OPEN_DEVICE = /^\/dev\/(null|zero|full|u?random|tty|std\w+|fd\/.*)$/;
const SHOW = '--property=SupplementaryGroups,NoNewPrivileges,DevicePolicy,AmbientCapabilities';

/** Undefined if this is not the installed service's kit, or the caller is neither root nor the service's user. */
export function missingRights(config: Config, kit: string): MissingRight[] | undefined {
  const account = kit === SERVICE_FOLDERS.kit ? findAccount(SERVICE_USER) : undefined;
  if (account === undefined || ![0, account.uid].includes(process.getuid?.() ?? -1)) return undefined;
  const { stdout } = spawnSync('systemctl', ['show', SHOW, 'probe-agent.service'], { timeout: 10 * SECOND });
  const unit = Object.fromEntries(`${stdout ?? ''}`.split('\n').map((line) => splitAt(line, '=')));
  const extraGroups = (unit.SupplementaryGroups?.match(/\S+/g) ?? []).flatMap(
    (name: string) => findGroupId(name) ?? [],
  );
  const sandbox: Sandbox = {
    user: { ...account, extraGroups: extraGroups.map(String) },
    mayGainPrivileges: unit.NoNewPrivileges !== 'yes',
    mayOpenDevices: unit.DevicePolicy !== 'closed',
    mayReadAll: /cap_dac_(read_search|override)/.test(unit.AmbientCapabilities ?? ''),
  };
  // Drop-ins of the service do not reach the runs that the root helper starts.
  const helper: Sandbox = { user: account, mayGainPrivileges: false, mayOpenDevices: false, mayReadAll: false };
  return config.probes.flatMap((probe) => missingRightsOf(probe, kit, wantsUnit(probe) ? helper : sandbox));
}

export function missingRightsOf(probe: Probe, kit: string, sandbox: Sandbox): MissingRight[] {
  if (!probe.enabled || (probe.user !== undefined && process.getuid?.() !== 0)) return [];
  try {
    const host = ownHost();
    const all = accessesOf(probe, kit, host.peek('etc/machine-id')?.trim() ?? '');
    // A file that is not there yet still needs the way to it. A socket's folder and a folder that is only named need no more.
    const accesses = all.map((access): Access => {
      if (!mayExist(host, access.path)) return { ...access, verb: 'find', path: `${nearestFolder(access.path)}/.` };
      const isFolder = tryStat(access.path)?.isDirectory();
      return isFolder && (access.isUncertain || access.verb === 'open') ? { ...access, verb: 'find' } : access;
    });
    return probe.user === undefined ? inSandbox(probe, accesses, sandbox) : asOwnUser(probe, accesses);
  } catch (error) {
    const message = `${probe.name}: its rights could not be tried: ${errorMessage(error).split('\n')[0]}`;
    return [{ message, advice: `try it with "probe-agent trigger ${probe.name}"`, isUncertain: true }];
  }
}

function inSandbox(probe: Probe, accesses: Access[], sandbox: Sandbox): MissingRight[] {
  const needsRoot = (why: string, isUncertain?: true): MissingRight[] => [
    { message: `${probe.name}: ${why}`, advice: addLine(probe, 'root'), isUncertain },
  ];
  const becomesRoot = accesses.find(({ path, verb }) => verb === 'run' && BECOMES_ROOT.test(basename(path)));
  if (becomesRoot && !sandbox.mayGainPrivileges) {
    const name = basename(becomesRoot.path);
    const advice = `${addLine(probe, 'root')}, or name the user that it becomes, and leave out ${name}`;
    return [{ message: `${probe.name}: ${name} does not work in the service's sandbox`, advice }];
  }
  const device = accesses.find(({ path }) => {
    const stat = tryStat(path);
    return (stat?.isBlockDevice() || stat?.isCharacterDevice()) && !OPEN_DEVICE.test(path);
  });
  if (device && !sandbox.mayOpenDevices)
    return needsRoot(`the service's sandbox does not let it open ${device.path}`, device.isUncertain);
  if (probe.source.kind === 'builtin' && probe.source.type === 'SMART' && !sandbox.mayOpenDevices)
    return needsRoot("the service's sandbox does not let it open the disks");
  const tried = accesses.filter(({ verb }) => !sandbox.mayReadAll || verb === 'run' || verb === 'open');
  return describe(probe, `the service's user ${sandbox.user.name}`, deniedTo(sandbox.user, tried), accesses);
}

function asOwnUser(probe: Probe, accesses: Access[]): MissingRight[] {
  const account = findAccount(probe.user ?? '');
  if (account === undefined) return [];
  // Root reads a command's secrets for it.
  const secrets = 'env' in probe.source ? Object.values(probe.source.env) : [];
  const own = accesses.filter(({ path }) => !secrets.some((each) => typeof each !== 'string' && each.file === path));
  const gid = (probe.group === undefined ? undefined : findGroupId(probe.group)) ?? account.gid;
  return describe(probe, `its user ${account.name}`, deniedTo({ ...account, gid }, own), own);
}

/** One line for a probe: the first thing that it may not do, and a user who may do all. */
function describe(probe: Probe, who: string, denied: Access[], all: Access[]): MissingRight[] {
  const first = denied.find(({ isUncertain }) => !isUncertain) ?? denied[0];
  if (first === undefined) return [];
  const verb = first.verb === 'find' ? 'reach' : first.verb;
  const message = `${probe.name}: ${who} may not ${verb} ${first.path.replace(/\/\.$/, '')}`;
  const uid = process.getuid?.() === 0 ? tryStat(first.path)?.uid : undefined;
  const owner = uid === undefined ? undefined : findAccount(uid);
  const cure = owner !== undefined && deniedTo(owner, all).length === 0 ? owner.name : 'root';
  return [
    {
      message: first.isUncertain ? `${message}, which its command names` : message,
      advice: addLine(probe, cure),
      isUncertain: first.isUncertain,
    },
  ];
}

function addLine({ name, timing }: Probe, user: string): string {
  return `write "user: ${user}" under ${timing.job ? 'jobs' : 'probes'}.${name}`;
}

function nearestFolder(path: string): string {
  const above = dirname(path);
  return mayExist(ownHost(), above) ? above : nearestFolder(above);
}
