import { errorMessage } from '../../base/errors.ts';
import { DAY, HOUR, SECOND } from '../../base/text/quantity.ts';
import type { Discovered } from '../../model/discovered.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { Host } from '../../system/host/host.ts';
import { findBuiltin } from '../builtins/all.ts';
import type { AgentView } from '../builtins/builtin.ts';
import type { Trial } from './reconcile.ts';

const TIMEOUT_MS = 3 * SECOND;
/** With a shorter life, a certificate that is renewed on time would cross the default thresholds. */
const SHORT_LIFE_MS = 60 * DAY;
const NO_AGENT: AgentView = {
  history: () => ({ times: [], values: [] }),
  vitals: () => undefined,
  stateDir: () => undefined,
};

/** A probe is added only once it has worked, so that a wrong guess raises no alert. */
export function liveTrial(host: Host, kinds: OptionKinds): Trial {
  return async (probe) => {
    const limits = { timeoutMs: TIMEOUT_MS, signal: AbortSignal.timeout(TIMEOUT_MS) };
    try {
      const builtin = findBuiltin(probe.type);
      if (builtin === undefined) return `this version has no built-in ${probe.type}`;
      const options = builtin.options?.(kinds).parse(probe.with);
      if (probe.type === 'TLS_EXPIRY') return await tryCertificate(probe, limits.signal);
      const attempt = await builtin.create({ options, host, agent: NO_AGENT })(limits);
      if (attempt.kind === 'read')
        return attempt.reading.findings?.find(({ status }) => status === 'unknown')?.message ?? probe;
      if (attempt.kind === 'down') return attempt.message;
      return attempt.kind === 'skipped' ? attempt.reason : attempt.error.message;
    } catch (error) {
      return `${probe.found}, but: ${errorMessage(error)}`;
    }
  };
}

async function tryCertificate(probe: Discovered, signal: AbortSignal): Promise<Discovered | string> {
  const { servedCertificates } = await import('../../system/net/chain.ts');
  const { host, port, server_name: name } = probe.with ?? {};
  const target = { host: String(host), port: Number(port), serverName: String(name ?? host) };
  const [certificate] = await servedCertificates(target, signal);
  if (certificate === undefined) return `${probe.found}, but sent no certificate`;
  const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  // An expired, self-signed certificate of a site with no name is a placeholder, which no client trusts.
  if (name === undefined && to < Date.now() && certificate.subject === certificate.issuer)
    return `${probe.found}, with a self-signed certificate that expired before it was found`;
  if (to - from >= SHORT_LIFE_MS) return probe;
  const share = (divisor: number): string => `${Math.max(1, Math.floor((to - from) / divisor / HOUR))}h`;
  return { ...probe, with: { ...probe.with, warn_within: share(6), crit_within: share(30) } };
}
