import { picker } from '../../base/text/wildcard.ts';
import { failed } from '../../model/attempt.ts';
import type { Labels, Sample } from '../../model/result.ts';
import { NotAvailableError } from '../../system/host/host.ts';
import { NOISY_INTERFACES } from '../../system/host/interfaces.ts';
import { readInterfaceCounters } from '../../system/host/proc.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { Baseline } from './rates.ts';
import { fromHost, measured, rounded, samplesOf } from './reading.ts';

const labels = ['interface'];
const samples = {
  receive_bytes_per_second: { unit: 'B/s', labels, help: 'Data received.' },
  transmit_bytes_per_second: { unit: 'B/s', labels, help: 'Data sent.' },
  receive_errors_per_second: { unit: '/s', labels, help: 'Packets that arrived damaged.' },
  transmit_errors_per_second: { unit: '/s', labels, help: 'Packets that could not be sent.' },
  receive_drops_per_second: { unit: '/s', labels, help: 'Packets that arrived and were thrown away.' },
  transmit_drops_per_second: { unit: '/s', labels, help: 'Packets thrown away before they were sent.' },
};

export const network: Builtin = defineBuiltin({
  name: 'NETWORK',
  summary: 'Traffic, errors and drops of each network interface.',
  samples,
  rates: true,
  options: ({ z, list, text }) =>
    z.strictObject({
      interfaces: list(text)
        .optional()
        .describe(
          "Interfaces by name or pattern, such as `lo` or `eth*`. The default leaves out loopback, the kernel's placeholders, and the links of single containers and guests.",
        ),
      exclude: list(text).optional().describe('Interfaces to leave out, by name or pattern.'),
    }),
  create: ({ host, options }) => {
    const wanted = picker(options.interfaces, options.exclude, NOISY_INTERFACES);
    const baseline = new Baseline();
    return fromHost(() => {
      const counters = readInterfaceCounters(host, wanted);
      if (counters.size === 0) {
        const message = `${host.path('proc/net/dev')} lists no matching interface`;
        if (options.interfaces) return failed({ kind: 'bad_output', message });
        throw new NotAvailableError(message);
      }
      const found: Sample[] = [];
      const unmeasured: Labels[] = [];
      for (const [name, rate] of baseline.advance(counters, host.kernel.now())) {
        const values = {
          receive_bytes_per_second: rounded(rate(0)),
          transmit_bytes_per_second: rounded(rate(8)),
          receive_errors_per_second: rounded(rate(2)),
          transmit_errors_per_second: rounded(rate(10)),
          receive_drops_per_second: rounded(rate(3)),
          transmit_drops_per_second: rounded(rate(11)),
        };
        samplesOf(samples, values, { interface: name }, found);
        if (Object.values(values).some(Number.isNaN)) unmeasured.push({ interface: name });
      }
      return measured(found, unmeasured);
    });
  },
});
