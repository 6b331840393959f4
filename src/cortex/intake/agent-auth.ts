import { errorMessage } from '../../base/errors.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { digest, hostKey, type Introduction, isSameProof, proofOf } from '../../model/agent-protocol.ts';
import type { Log } from '../../system/log/log.ts';
import { readJoinToken } from '../../system/secret.ts';
import type { IntakeSettings } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import type { HostRecord } from './host-record.ts';
import type { HostRegistry } from './host-registry.ts';
import type { RefusalLog } from './refusal-log.ts';

const MAX_FAILURES_PER_ADDRESS = 20;
const MAX_FAILURES = 10_000;

/** The connection that an introduction came over. */
export interface Caller {
  address: string;
  /** The fingerprint of the certificate that the cortex showed on it. */
  certificate?: string;
}

interface AgentAuthParts {
  registry: HostRegistry;
  settings: IntakeSettings;
  log: Pick<Log, 'write'>;
  refusalLog: RefusalLog;
}

/** Authenticates agents: by the join token the first time, and by their own credential afterwards. */
export class AgentAuth {
  readonly #parts: AgentAuthParts;
  /** The number of wrong proofs in this minute, by address. The key '' has the total. */
  readonly #failures = new Map<string, number>();
  #minuteEnd = 0;

  constructor(parts: AgentAuthParts) {
    this.#parts = parts;
  }

  /** The active host whose credential is in an Authorization header. */
  authenticate(header = ''): HostRecord {
    const record = this.#parts.registry.holderOf(digest(header.replace(/^Bearer /i, '')));
    if (record === undefined) throw new Refused(401, 'the cortex does not know this credential');
    if (record.state === 'released') throw new Refused(410, `the name ${record.name} was released; join again`);
    if (record.state !== 'active') throw nameUnavailable(record);
    return record;
  }

  /** Refuses an address that has sent too many wrong proofs, before its body is read. */
  throttle(address: string): void {
    const now = performance.now();
    if (now > this.#minuteEnd) {
      this.#failures.clear();
      this.#minuteEnd = now + MINUTE;
    }
    if ((this.#failures.get(address) ?? 0) < MAX_FAILURES_PER_ADDRESS && (this.#failures.get('') ?? 0) < MAX_FAILURES)
      return;
    throw new Refused(429, 'too many failed joins; wait a minute', Math.ceil((this.#minuteEnd - now) / 1000) * 1000);
  }

  /** Returns the cortex's proof. A join that is repeated with the same credential changes nothing. */
  async join(introduction: Introduction, caller: Caller): Promise<string> {
    const { registry, log, refusalLog } = this.#parts;
    const { host, credential } = introduction;
    try {
      const token = this.#token();
      const proof = this.#exchangeProofs(token, introduction, caller, 'the join token is wrong');
      let isRepeat = false;
      await registry.register(host, () => {
        const record = registry.host(host);
        isRepeat = record?.state === 'active' && record.registration.credential === credential;
        if (record !== undefined && !isRepeat && record.state !== 'released') throw nameUnavailable(record);
        if ((registry.holderOf(credential) ?? record) !== record) throw new Refused(403, 'the credential is taken');
        const key = hostKey(token, credential);
        // An agent that takes over a name does not inherit its right to report for other hosts.
        const fresh = { state: 'active' as const, joined: Date.now(), credential, key, collectsFor: [] };
        return record !== undefined && isRepeat ? { ...record.registration, key } : fresh;
      });
      if (!isRepeat) log.write('notice', 'host_joined', `${host} joined from ${caller.address}`);
      return proof;
    } catch (error) {
      refusalLog.warn(
        'join_refused',
        caller.address,
        `${host} at ${caller.address} cannot join: ${errorMessage(error)}`,
      );
      throw error;
    }
  }

  /** Proves to a host that has joined that a new certificate or address is still its cortex. */
  verify(introduction: Introduction, caller: Caller): string {
    const key = this.#parts.registry.holderOf(introduction.credential)?.registration.key;
    const unknownHost = 'the cortex does not know this host';
    if (key === undefined) throw new Refused(403, unknownHost);
    return this.#exchangeProofs(key, introduction, caller, unknownHost);
  }

  #exchangeProofs(key: string, introduction: Introduction, { address, certificate }: Caller, ifWrong: string): string {
    this.throttle(address);
    if (!isSameProof(introduction.proof, proofOf('agent', key, introduction))) {
      for (const counted of [address, '']) this.#failures.set(counted, (this.#failures.get(counted) ?? 0) + 1);
      throw new Refused(403, ifWrong);
    }
    if (introduction.certificate !== '' && introduction.certificate !== certificate) {
      const advice = 'if a proxy of yours is in between, give the agent its authority as ca_file';
      throw new Refused(403, `the certificate that the agent sees is not the cortex's; ${advice}`);
    }
    return proofOf('cortex', key, introduction);
  }

  #token(): string {
    const { joinTokenFile } = this.#parts.settings();
    if (joinTokenFile === undefined) throw new Refused(403, 'the cortex has no join_token_file, so no host can join');
    try {
      return readJoinToken(joinTokenFile);
    } catch (error) {
      // The path is for the cortex's own log, not for whoever calls.
      this.#parts.refusalLog.warn('join_refused', '', `No host can join: ${errorMessage(error)}`);
      throw new Refused(503, 'the cortex cannot use its join token; its log says why');
    }
  }
}

function nameUnavailable({ name, state }: HostRecord): Refused {
  const reason = state === 'active' ? 'taken' : state;
  return new Refused(403, `the name ${name} is ${reason}; an administrator can release it`);
}
