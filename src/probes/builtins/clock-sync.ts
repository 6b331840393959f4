import { readClockState } from '../../system/host/clock.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { measured, samplesOf } from './reading.ts';

const samples = {
  synchronized: { help: '1 while a time daemon keeps the clock right, else 0, which is `warn`.' },
  offset_seconds: {
    unit: 's',
    help: 'The correction that is still to be made, positive when the clock is behind. chrony tells the kernel none.',
  },
  max_error_seconds: { unit: 's', help: 'The most that the clock can be wrong by. It grows while no server answers.' },
};

export const clockSync: Builtin = defineBuiltin({
  name: 'CLOCK_SYNC',
  summary: 'Whether the clock is synchronized, and how closely. It asks no time server.',
  samples,
  create:
    ({ host }) =>
    async ({ signal }) => {
      if (!host.live) return { kind: 'skipped', reason: `${host.root} is not the root of a running host` };
      const state = await readClockState(signal);
      if (state === undefined) {
        return { kind: 'skipped', reason: 'adjtimex is not available, and neither chronyc nor timedatectl answers' };
      }
      const found = samplesOf(samples, {
        synchronized: Number(state.synchronized),
        offset_seconds: state.offsetSeconds,
        max_error_seconds: state.maxErrorSeconds,
      });
      if (state.synchronized) return measured(found);
      return {
        kind: 'read',
        reading: { samples: found, findings: [{ status: 'warn', message: 'the clock is not synchronized' }] },
      };
    },
});
