import { counted } from '../../../base/text/quantity.ts';
import { anyOf, wildcard } from '../../../base/text/wildcard.ts';
import type { Finding, Sample } from '../../../model/result.ts';
import { type Builtin, defineBuiltin } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { Saved } from './saved.ts';

const labels = ['array'];
const samples = {
  active: { labels, help: '1 for an array that is running. 0 is `crit`.' },
  disks: { labels, help: 'The disks that the array should have, without spares.' },
  missing_disks: {
    labels,
    help: 'Those that are absent or out of sync: `crit`, or `warn` while the last of them is rebuilt.',
  },
  failed_disks: { labels, help: 'Members that are marked faulty. `warn` if a spare has taken over.' },
  spare_disks: { labels, help: 'Spares.' },
  sync_percent: { unit: '%', labels, help: 'The progress of a rebuild, resync, reshape or check. 100 without one.' },
};

interface MdArray {
  name: string;
  state: string;
  disks: number;
  missing: number;
  failed: string[];
  spares: number;
  /** Members that are neither faulty nor spares, which includes those being rebuilt. */
  working: number;
  action: string | undefined;
  percent: number;
}

export const raid: Builtin = defineBuiltin({
  name: 'RAID',
  summary: 'The state of Linux software RAID arrays.',
  samples,
  options: ({ z, list, text }) =>
    z.strictObject({
      arrays: list(text).optional().describe('Arrays that must exist, such as `md0`, or patterns. The default is all.'),
    }),
  create: ({ host, options, agent }) => {
    const named = options.arrays?.map((name) => name.replace(/^\/dev\//, ''));
    const isWanted = anyOf(named ?? ['*']);
    const hadArrays = new Saved<boolean>(agent, 'raid.json');
    return () => {
      const arrays = readMdstat(host.peek('proc/mdstat') ?? '').filter(({ name }) => isWanted(name));
      if (arrays.length === 0 && named === undefined) {
        if (hadArrays.get()) return { kind: 'down', message: 'this host had a software RAID array, and now has none' };
        return { kind: 'skipped', reason: 'this host has no software RAID array' };
      }
      if (named === undefined) hadArrays.set(true);
      const absent = (named ?? []).filter((pattern) => !arrays.some(({ name }) => wildcard(pattern)(name)));
      const findings = absent.map((name) => finding('active', name, 'crit', 'does not exist'));
      const found: Sample[] = [];
      for (const array of arrays) {
        // A striped array that has lost a disk still reads as active in /proc/mdstat on older kernels.
        if (host.peek(`sys/block/${array.name}/md/array_state`)?.trim() === 'broken') array.state = 'broken';
        const { name, state, disks, missing, failed, spares, percent } = array;
        const figures = {
          disks,
          missing_disks: missing,
          failed_disks: failed.length,
          spare_disks: spares,
          sync_percent: percent,
        };
        samplesOf(
          samples,
          { active: Number(state === 'active'), ...(state === 'active' && figures) },
          { array: name },
          found,
        );
        const problem = problemOf(array);
        if (problem) findings.push(problem);
      }
      const states = arrays.map(({ name, state, disks, missing, action, percent }) =>
        state === 'active'
          ? `${name}: ${disks - missing} of ${counted(disks, 'disk')}${action ? `, ${action} at ${percent}%` : ''}`
          : `${name}: ${state}`,
      );
      return { kind: 'read', reading: { samples: found, findings, message: states.join('; ') } };
    };
  },
});

function readMdstat(text: string): MdArray[] {
  return [...text.matchAll(/^(md\S*) : (\S+)(.*)((?:\n[ \t]+\S.*)*)/gm)].flatMap(
    ([, name = '', state = '', line = '', details = '']) => {
      // A container of Intel or DDF metadata is always inactive. Its arrays are listed by themselves.
      if (state === 'inactive' && /super external:(imsm|ddf)/.test(details)) return [];
      const members = [...line.matchAll(/(\S+)\[\d+\]((?:\(\w\))*)/g)].map(([, device = '', flags = '']) => ({
        device,
        flags,
      }));
      const failed = members.filter(({ flags }) => flags.includes('F')).map(({ device }) => device);
      const spares = members.filter(({ flags }) => flags.includes('S')).length;
      const working = members.filter(({ flags }) => !/[FSJR]/.test(flags)).length;
      const [disks = working + failed.length, inSync = working] =
        /\[(\d+)\/(\d+)\]/.exec(details)?.slice(1).map(Number) ?? [];
      const [, action, done] =
        /\b(recovery|recover|resync|reshape|check|repair) ?= *([\d.]+|[A-Z]+)/.exec(details) ?? [];
      const percent = done === undefined ? 100 : Number(done) || 0;
      return { name, state, disks, missing: disks - inSync, failed, spares, working, action, percent };
    },
  );
}

function problemOf({ name, state, disks, missing, failed, working, action }: MdArray): Finding | undefined {
  if (state !== 'active') return finding('active', name, 'crit', `is ${state}`);
  const faulty = failed.length > 0 ? `${failed.join(', ')} failed` : '';
  if (missing <= 0)
    return faulty ? finding('failed_disks', name, 'warn', `has all its disks, but ${faulty}`) : undefined;
  const isRebuilding = action === 'recovery' && working >= disks;
  const problem = `is ${isRebuilding ? 'being rebuilt' : 'degraded'}${faulty && ` (${faulty})`}`;
  return finding('missing_disks', name, isRebuilding ? 'warn' : 'crit', problem);
}

function finding(name: string, array: string, status: Finding['status'], problem: string): Finding {
  return { name, labels: { array }, status, message: `${array} ${problem}` };
}
