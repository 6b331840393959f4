import type { Reading } from '../../model/attempt.ts';
import { listProcesses, type Process, readStatus, TICKS_PER_SECOND } from '../../system/host/processes.ts';
import { findUid } from '../../system/host/users.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { ProcessMatch, processKey } from './process-match.ts';
import { fromHost, percent, samplesOf } from './reading.ts';

const samples = {
  count: { help: 'The processes that match. Zombies do not count.' },
  cpu_percent: { unit: '%', help: 'Their CPU time since the previous run. 100 is one CPU.' },
  rss_bytes: { unit: 'B', help: 'Their resident memory, added up. What they share counts once for each.' },
  threads: { help: 'Their threads.' },
};

export const namedProcess: Builtin = defineBuiltin({
  name: 'PROCESS',
  summary: 'The count, CPU and memory of processes picked by name, command line or user.',
  samples,
  rates: true,
  options: ({ z, list, text, boolean }) => {
    const word = text.pipe(z.string().min(1, 'must not be empty'));
    return z
      .strictObject({
        name: list(word)
          .optional()
          .describe("The program's whole name, of any length, or a pattern such as `php-fpm*`."),
        command_line: word.optional().describe('Text that the command line contains. `*` and `?` are wildcards.'),
        user: word.optional().describe('The user that it runs as, by name or number.'),
        required: boolean.default(true).describe('Whether it is `crit` when no process matches.'),
      })
      .refine(
        ({ name, command_line, user }) => (name ?? command_line ?? user) !== undefined,
        'needs name, command_line or user',
      );
  },
  create: ({ host, options }) => {
    const match = new ProcessMatch(host, options.name, options.command_line);
    const { name, command_line, user } = options;
    const wanted = [
      name && `name ${name.join(' or ')}`,
      command_line && `command line "${command_line}"`,
      user && `user ${user}`,
    ];
    // Like pgrep, it leaves itself out, or `name: node` could never fail. Naming the agent asks for it.
    const wantsAgent = [...(name ?? []), command_line].some((text) => text?.includes('probe-agent'));
    const ownPid = wantsAgent || !host.live ? undefined : host.peek('proc/self/stat')?.split(' ', 1)[0];
    let previous: { ticks: Map<string, number>; time: number } | undefined;
    return fromHost(async (limits) => {
      const [before, all, time] = [
        previous,
        listProcesses(host).filter(({ pid }) => pid !== ownPid),
        host.kernel.now(),
      ];
      previous = { ticks: new Map(all.map((process) => [processKey(process), process.cpuTicks])), time };
      const uid = user === undefined ? undefined : await findUid(host, user, limits.signal);
      const owned =
        user === undefined ? all : all.filter((process) => uid !== undefined && readStatus(host, process)?.uid === uid);
      const { matching, warnings } = await match.among(owned, limits);
      if (user !== undefined && uid === undefined) warnings.push({ message: `there is no user ${user}` });
      const sum = (value: (process: Process) => number): number =>
        matching.reduce((total, one) => total + value(one), 0);
      // A process that is new has spent all its time since the previous run.
      const ticks = sum((process) => process.cpuTicks - (before?.ticks.get(processKey(process)) ?? 0));
      const values = {
        count: matching.length,
        cpu_percent: before && percent((ticks / TICKS_PER_SECOND) * 1000, time - before.time),
        rss_bytes: sum((process) => readStatus(host, process)?.rssBytes ?? 0),
        threads: sum((process) => process.threads),
      };
      const reading: Reading = { samples: samplesOf(samples, values), ...(warnings.length > 0 && { warnings }) };
      if (warnings.length > 0)
        reading.unread = warnings.map(({ message }) => ({ text: Object.keys(samples).join(' '), reason: message }));
      if (matching.length > 0 || !options.required) return { kind: 'read', reading };
      return { kind: 'down', message: `no process has ${wanted.filter(Boolean).join(' and ')}`, reading };
    });
  },
});
