import { type Builtin, defineBuiltin } from './builtin.ts';

export const hardware: Builtin = defineBuiltin<{ file?: string }>({
  name: 'HARDWARE',
  summary: 'The parts that the machine is made of, from lshw, a saved lshw report or systeminformation.',
  every: 'day',
  samples: {
    sockets: { help: 'Processors that are fitted.' },
    cores: { help: 'Cores of all processors, where they are known.' },
    memory_bytes: { unit: 'B', help: 'Memory that is fitted.' },
    disks: { help: 'Disks, without optical drives. Absent when only root could have seen them.' },
    disk_bytes: { unit: 'B', help: 'The size of all disks whose size is known.' },
    network_interfaces: { help: 'Network interfaces that are hardware.' },
    age_seconds: { unit: 's', help: 'Time since the saved report was written. Only with `file`.' },
  },
  options: ({ z, path }) =>
    z.strictObject({
      file: path.optional().describe('A saved report of `lshw -json`, to read instead of running lshw.'),
    }),
  create:
    ({ options, agent }) =>
    async ({ signal }) => {
      const { fromFile, fromMachine } = await import('./hardware-sources.ts');
      return options.file === undefined ? fromMachine(agent, signal) : fromFile(options.file, agent);
    },
});
