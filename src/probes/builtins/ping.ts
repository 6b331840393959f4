import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { Attempt } from '../../model/attempt.ts';
import { runTool } from '../../system/host/programs.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { percent, samplesOf } from './reading.ts';
import { down, hostOption, misconfigured, seconds, unreached } from './target.ts';
import { stderrSummary, toolFailure } from './tool.ts';

const samples = {
  sent: { help: 'The pings that were sent.' },
  received: { help: 'The pings that were answered. None is `crit`.' },
  loss_percent: { unit: '%', help: 'The share of pings that got no answer.' },
  rtt_min_seconds: { unit: 's', help: 'The shortest round trip.' },
  rtt_avg_seconds: { unit: 's', help: 'The mean round trip.' },
  rtt_max_seconds: { unit: 's', help: 'The longest round trip.' },
};

/** The fastest pace that every ping allows a user other than root. */
const INTERVAL_MS = 200;
const LONGEST_WAIT_S = 3;
const COUNTS = /^(\d+) packets transmitted, (\d+) (?:packets )?received/m;
const ROUND_TRIPS = /min\/avg\/max\S* = ([\d.]+)\/([\d.]+)\/([\d.]+)/;
const NO_ROUTE = /unreachable|no route to host|cannot assign requested address/i;
/** How a ping that leaves IPv6 to ping6 refuses an IPv6 address. */
const ONLY_IPV4 = /unknown host|address family for hostname/i;
const NO_RIGHTS =
  /socket: (?:operation not permitted|permission denied|address family)|are you root|lacking privilege/i;

export const ping: Builtin = defineBuiltin({
  name: 'PING',
  summary: "Loss and round trips of ICMP echoes, over IPv4 or IPv6, with the host's ping program.",
  samples,
  options: (kinds) =>
    kinds.z.strictObject({
      host: hostOption(kinds).describe('A name or an IP address.'),
      count: kinds.z.int().min(1).max(100).default(3).describe('How many pings to send, five a second. At most 100.'),
      ip_version: kinds.z
        .literal([4, 6], { error: 'must be 4 or 6' })
        .optional()
        .describe("Which of a name's addresses to ping. The default is the one that the host prefers."),
    }),
  create:
    ({ options: { host, count, ip_version } }) =>
    async (limits) => {
      const { lookups } = await import('../../system/net/lookup.ts');
      try {
        const deadline = performance.now() + limits.timeoutMs * 0.9;
        const addresses = await lookups.addresses(host, limits.signal);
        // ping gets only an address, so no name can pass for an option.
        const address = addresses.find(({ family }) => family === (ip_version ?? family))?.address;
        if (address === undefined) return down(`${host} has no IPv${ip_version} address`);
        const { pings, waitS } = withinDeadline(count, INTERVAL_MS, deadline - performance.now());
        const pace = ['-c', `${pings}`, '-i', `${INTERVAL_MS / SECOND}`, '-W', `${waitS}`];
        let tool = 'ping';
        let end = await runTool([tool, '-n', '-q', ...pace, address], limits.signal);
        if (address.includes(':') && ONLY_IPV4.test(stderrSummary(end))) {
          // The ping6 of inetutils has no -W, and no interval below a second.
          const slow = withinDeadline(count, SECOND, deadline - performance.now());
          const limit = ['-c', `${slow.pings}`, '-w', `${slow.pings - 1 + slow.waitS}`];
          tool = 'ping6';
          end = await runTool([tool, '-n', '-q', ...limit, address], limits.signal);
        }
        limits.signal.throwIfAborted();
        const attempt = readPing(address === host ? host : `${host} (${address})`, end, tool);
        // A skipped run is `ok`, and this host was not seen to answer.
        return attempt.kind === 'skipped' ? misconfigured(attempt.reason) : attempt;
      } catch (error) {
        return unreached(host, error, limits);
      }
    },
});

/** Sends fewer pings, and waits less for the last, if a host that answers would otherwise miss the deadline. */
function withinDeadline(count: number, intervalMs: number, leftMs: number): { pings: number; waitS: number } {
  const pings = Math.max(1, Math.min(count, Math.floor((leftMs * 0.8) / intervalMs)));
  return { pings, waitS: Math.max(1, Math.min(LONGEST_WAIT_S, Math.floor((leftMs - pings * intervalMs) / SECOND))) };
}

export function readPing(target: string, end: ProcessEnd, tool: string): Attempt {
  const output = end.stdout.toString();
  const [sent, received] = COUNTS.exec(output)?.slice(1).map(Number) ?? [];
  if (!sent || received === undefined) {
    const stderr = stderrSummary(end);
    if (NO_ROUTE.test(stderr)) return down(`${target}: ${stderr}`);
    if (!NO_RIGHTS.test(stderr)) return toolFailure(tool, end);
    return { kind: 'skipped', reason: `ping needs CAP_NET_RAW, or a group in net.ipv4.ping_group_range: ${stderr}` };
  }
  const [min, avg, max] = ROUND_TRIPS.exec(output)?.slice(1).map(Number).map(seconds) ?? [];
  const found = samplesOf(samples, {
    sent,
    received,
    loss_percent: percent(Math.max(0, sent - received), sent),
    rtt_min_seconds: min,
    rtt_avg_seconds: avg,
    rtt_max_seconds: max,
  });
  if (received === 0) return down(`${target}: all pings were lost (${sent} sent)`, found);
  const pace = avg === undefined ? '' : `, in ${formatDuration(avg * SECOND)} on average`;
  return { kind: 'read', reading: { samples: found, message: `${target} answered ${received} of ${sent}${pace}` } };
}
