import type { Config, Probe } from '../model/config.ts';
import type { HostChange } from '../model/incident.ts';
import { type Result, setsStatus, severity } from '../model/result.ts';
import type { BuiltResult } from '../probes/runner/build-result.ts';
import type { RunStart } from '../probes/runner/runner.ts';
import type { Host } from '../system/host/host.ts';
import type { EvidenceGatherer } from './evidence/gatherer.ts';
import type { Repairs, RepairsParts } from './repairs.ts';

export type ResultAdditions = Pick<Result, 'evidence' | 'repair'>;

interface ProblemResponseParts extends RepairsParts {
  /** Absent where no evidence is to be gathered. */
  host?: Host;
  hostChanges: () => HostChange[];
}

/** What an agent does when a problem starts: it gathers evidence, and then repairs. Each is loaded when it is first needed. */
export class ProblemResponse {
  readonly #parts: ProblemResponseParts;
  #repairs: Repairs | undefined;
  #gatherer: EvidenceGatherer | undefined;

  constructor(parts: ProblemResponseParts) {
    this.#parts = parts;
  }

  async apply(config: Config): Promise<void> {
    if (config.probes.some(({ repair }) => repair !== undefined))
      this.#repairs ??= new (await import('./repairs.ts')).Repairs(this.#parts);
    this.#repairs?.apply(config);
  }

  stop(): void {
    this.#repairs?.stop();
  }

  /** What to add to a result before it is recorded. It is undefined at once for most runs, and never rejects. */
  additionsTo({ probe, remote }: RunStart, { result, changes }: BuiltResult): Promise<ResultAdditions> | undefined {
    if (remote !== undefined || !setsStatus(result)) return undefined;
    const worse = changes.filter(({ status, previous }) => severity(status) > severity(previous));
    const wantsEvidence = worse.length > 0 && probe.evidence !== false && this.#parts.host !== undefined;
    if (!wantsEvidence && probe.repair === undefined) return undefined;
    // The result must be recorded whatever becomes of these.
    return Promise.all([
      wantsEvidence ? this.#gather(probe, worse).catch(() => undefined) : undefined,
      this.#repairs?.review(probe, result).catch(() => undefined),
    ]).then(([evidence, repair]) => ({ ...(evidence && { evidence }), ...(repair && { repair }) }));
  }

  /** Takes each result as it is staged in the store. */
  recorded(result: Result): void {
    this.#repairs?.recorded(result);
  }

  async #gather(probe: Probe, problems: BuiltResult['changes']): Promise<Result['evidence']> {
    const { host, hostChanges } = this.#parts;
    const { EvidenceGatherer } = await import('./evidence/gatherer.ts');
    this.#gatherer ??= host && new EvidenceGatherer(host, hostChanges);
    return this.#gatherer?.gather(probe, problems);
  }
}
