import { errorMessage } from '../../base/errors.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { digest, hostKey, type Introduction, isSameProof, proofOf } from '../../model/agent-protocol.ts';
import type { Log } from '../../system/log/log.ts';
import { readJoinToken } from '../../system/secret.ts';
import type { IntakeSettings } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import type { Member } from './member.ts';
import type { Members } from './members.ts';
import type { Notices } from './notices.ts';

const WRONG_PER_ADDRESS = 20;
const WRONG_IN_ALL = 10_000;

/** The connection that an introduction came over. */
export interface Caller {
  address: string;
  /** The fingerprint of the certificate that the cortex showed on it. */
  certificate?: string;
}

interface AdmissionParts {
  members: Members;
  settings: IntakeSettings;
  log: Pick<Log, 'write'>;
  notices: Notices;
}

/** Decides who gets in: by the join token the first time, and by a credential afterwards. */
export class Admission {
  readonly #parts: AdmissionParts;
  /** The wrong proofs of this minute, by address, and in all under ''. */
  readonly #wrong = new Map<string, number>();
  #minuteEnd = 0;

  constructor(parts: AdmissionParts) {
    this.#parts = parts;
  }

  /** The active host whose credential is in an Authorization header. */
  authenticate(header = ''): Member {
    const member = this.#parts.members.holderOf(digest(header.replace(/^Bearer /i, '')));
    if (member === undefined) throw new Refused(401, 'the cortex does not know this credential');
    if (member.state === 'released') throw new Refused(410, `the name ${member.name} was released; join again`);
    if (member.state !== 'active') throw barred(member);
    return member;
  }

  /** Refuses an address that has sent too many wrong proofs, before its body is read. */
  throttle(address: string): void {
    const now = performance.now();
    if (now > this.#minuteEnd) {
      this.#wrong.clear();
      this.#minuteEnd = now + MINUTE;
    }
    if ((this.#wrong.get(address) ?? 0) < WRONG_PER_ADDRESS && (this.#wrong.get('') ?? 0) < WRONG_IN_ALL) return;
    throw new Refused(429, 'too many failed joins; wait a minute', Math.ceil((this.#minuteEnd - now) / 1000) * 1000);
  }

  /** Gives the cortex's proof. A join that is repeated with the same credential changes nothing. */
  join(introduction: Introduction, caller: Caller): string {
    const { members, log, notices } = this.#parts;
    const { host, credential } = introduction;
    try {
      const token = this.#token();
      const proof = this.#answer(token, introduction, caller, 'the join token is wrong');
      const member = members.host(host);
      const isRepeat = member?.state === 'active' && member.registration.credential === credential;
      if (member !== undefined && !isRepeat && member.state !== 'released') throw barred(member);
      if ((members.holderOf(credential) ?? member) !== member) throw new Refused(403, 'the credential is taken');
      const key = hostKey(token, credential);
      if (isRepeat) members.register(host, { ...member.registration, key });
      else {
        // Whoever takes a name over does not inherit the right to speak for others.
        members.register(host, { state: 'active', joined: Date.now(), credential, key, collectsFor: [] });
        if (member !== undefined) members.allowCollector(host, []);
        log.write('notice', 'host_joined', `${host} joined from ${caller.address}`);
      }
      return proof;
    } catch (error) {
      notices.tell('join_refused', caller.address, `${host} at ${caller.address} cannot join: ${errorMessage(error)}`);
      throw error;
    }
  }

  /** Proves to a host that has joined that a new certificate or address is still its cortex. */
  verify(introduction: Introduction, caller: Caller): string {
    const key = this.#parts.members.holderOf(introduction.credential)?.registration.key;
    const stranger = 'the cortex does not know this host';
    if (key === undefined) throw new Refused(403, stranger);
    return this.#answer(key, introduction, caller, stranger);
  }

  #answer(key: string, introduction: Introduction, { address, certificate }: Caller, ifWrong: string): string {
    this.throttle(address);
    if (!isSameProof(introduction.proof, proofOf('agent', key, introduction))) {
      for (const counted of [address, '']) this.#wrong.set(counted, (this.#wrong.get(counted) ?? 0) + 1);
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
      this.#parts.notices.tell('join_refused', '', `No host can join: ${errorMessage(error)}`);
      throw new Refused(503, 'the cortex cannot use its join token; its log says why');
    }
  }
}

function barred({ name, state }: Member): Refused {
  return new Refused(
    403,
    `the name ${name} is ${state === 'active' ? 'taken' : state}; an administrator can release it`,
  );
}
