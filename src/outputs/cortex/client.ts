import { randomBytes } from 'node:crypto';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import { derive, digest, hostKey, isSameProof, proofOf } from '../../model/agent-protocol.ts';
import type { CortexOutput, Secret } from '../../model/config.ts';
import { UNKNOWN_CERTIFICATE } from '../../system/net/pinning.ts';
import { readJoinToken } from '../../system/secret.ts';
import { type Connection, CortexAddress, jsonMessage, type Message, Rejection } from './connection.ts';
import type { Enrollment, IdentityFile } from './identity.ts';

const FAILOVER_MS = 10 * SECOND;

/** Calls the cortex as one host. It joins when needed, and sends its credential only to the cortex that it joined. */
export class Client {
  readonly #settings: CortexOutput;
  readonly #host: string;
  readonly #file: Pick<IdentityFile, 'read' | 'renew' | 'save'>;
  readonly #urls: Secret[];
  /** The index of the URL in use. It moves on after a failure, and stays where calls succeed. */
  #current: number;
  #failedBatches = 0;
  #open: { connection: Connection; credential: string; hasFailed: boolean } | undefined;

  constructor(settings: CortexOutput, host: string, file: Pick<IdentityFile, 'read' | 'renew' | 'save'>) {
    this.#settings = settings;
    this.#host = host;
    this.#file = file;
    this.#urls = [settings.url, ...(settings.otherUrls ?? [])];
    // Each host starts at a cortex of its own, which spreads a fleet that has one list.
    this.#current = Number.parseInt(digest(host).slice(0, 6), 16) % this.#urls.length;
  }

  /** Makes the first call on a new connection, after joining or verifying the cortex if that is needed. */
  async connect<Reply>(route: string, message: () => Message, signal: AbortSignal): Promise<Partial<Reply>> {
    const reasons: string[] = [];
    for (;;) {
      const index = this.#current;
      try {
        return await this.#connectTo(this.#urls[index] as Secret, route, message, signal);
      } catch (error) {
        this.#current = (index + 1) % this.#urls.length;
        if (this.#urls.length === 1 || signal.aborted) throw error;
        if (reasons.push(errorMessage(error)) === this.#urls.length) throw new Error([...new Set(reasons)].join('; '));
      }
    }
  }

  /** After a failure, the next `connect` starts at another cortex. */
  async post<Reply>(route: string, message: Message, signal: AbortSignal): Promise<Partial<Reply>> {
    const open = this.#open;
    try {
      const reply = await this.#post<Reply>(route, message, signal);
      if (message.timeoutMs === undefined) this.#failedBatches = 0;
      return reply;
    } catch (error) {
      const hasFailed = !(error instanceof Rejection) || error.status >= 500;
      if (hasFailed && open === this.#open && open?.hasFailed === false) {
        open.hasFailed = true;
        this.#current = (this.#current + 1) % this.#urls.length;
        if (message.timeoutMs === undefined) this.#failedBatches++;
      }
      throw error;
    }
  }

  async #connectTo<Reply>(
    url: Secret,
    route: string,
    message: () => Message,
    signal: AbortSignal,
  ): Promise<Partial<Reply>> {
    const address = await CortexAddress.read({ ...this.#settings, url }, signal);
    const call = (enrollment: Enrollment): Promise<Partial<Reply>> => {
      this.close();
      this.#open = {
        connection: address.connect(enrollment.certificate),
        credential: enrollment.credential,
        hasFailed: false,
      };
      return this.#post(route, message(), signal);
    };
    const { bond: saved } = this.#file.read();
    const known = saved?.host === this.#host ? saved : undefined;
    try {
      if (known?.origin === address.url.origin) return await call(known);
    } catch (error) {
      // An administrator has released the name. The old credential may have been stolen, so it never works again.
      if (rejectedWith(error, 410)) this.#file.renew();
      const mustJoin = rejectedWith(error, 410) || rejectedWith(error, 401);
      if (mustJoin) return call(await this.#authenticate(address, undefined, signal));
      if (errorCode(error) !== UNKNOWN_CERTIFICATE) throw error;
    }
    return call(await this.#authenticate(address, known, signal));
  }

  /** Where there is another cortex to try, a frozen one is given up on sooner. A slow link gets longer with each failure. */
  #timeoutMs(): number {
    return this.#urls.length === 1 ? MINUTE : Math.min(MINUTE, FAILOVER_MS * 2 ** this.#failedBatches);
  }

  async #post<Reply>(route: string, message: Message, signal: AbortSignal): Promise<Partial<Reply>> {
    if (this.#open === undefined) throw new Error('there is no connection');
    const headers = { ...message.headers, Authorization: `Bearer ${this.#open.credential}` };
    return this.#open.connection.post(route, { timeoutMs: this.#timeoutMs(), ...message, headers }, signal);
  }

  close(): void {
    this.#open?.connection.close();
    this.#open = undefined;
  }

  /** Checks that the server is the cortex, with the key of an earlier join or else with the join token. */
  async #authenticate(address: CortexAddress, known: Enrollment | undefined, signal: AbortSignal): Promise<Enrollment> {
    const { secret } = this.#file.read();
    const seen = { host: this.#host, origin: address.url.origin, certificate: await address.certificate() };
    const connection = address.connect(seen.certificate);
    const exchange = async (route: string, key: string, enrollment: Enrollment): Promise<Enrollment> => {
      const { host, certificate } = enrollment;
      const claim = {
        host,
        certificate,
        credential: digest(enrollment.credential),
        nonce: randomBytes(16).toString('hex'),
      };
      const message = {
        ...jsonMessage({ ...claim, proof: proofOf('agent', key, claim) }),
        timeoutMs: this.#timeoutMs(),
      };
      const { proof } = await connection.post<{ proof: string }>(route, message, signal);
      if (!isSameProof(String(proof), proofOf('cortex', key, claim))) {
        throw new Error(`${address.url.host} cannot prove that it is the cortex, so nothing is sent to it`);
      }
      this.#file.save({ secret, bond: enrollment });
      return enrollment;
    };
    try {
      if (known !== undefined) {
        try {
          return await exchange('verify', known.key, { ...known, ...seen });
        } catch (error) {
          if (!rejectedWith(error, 403)) throw error;
        }
      }
      const { joinTokenFile } = this.#settings;
      if (joinTokenFile === undefined) throw new Error('this host has to join, and there is no join_token_file');
      const token = readJoinToken(joinTokenFile);
      // Each server gets a credential of its own, so one that merely knows the token learns nothing of use elsewhere.
      const credential = derive(secret, seen.host, seen.origin, seen.certificate);
      return await exchange('join', token, { ...seen, credential, key: hostKey(token, digest(credential)) });
    } finally {
      connection.close();
    }
  }
}

export function rejectedWith(error: unknown, status: number): boolean {
  return error instanceof Rejection && error.isFromCortex && error.status === status;
}
