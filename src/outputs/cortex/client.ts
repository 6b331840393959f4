import { randomBytes } from 'node:crypto';
import { errorCode } from '../../base/errors.ts';
import { derive, digest, hostKey, isSameProof, proofOf } from '../../model/agent-protocol.ts';
import type { CortexOutput } from '../../model/config.ts';
import { UNKNOWN_CERTIFICATE } from '../../system/net/pinning.ts';
import { readJoinToken } from '../../system/secret.ts';
import type { Bond, IdentityFile } from './identity.ts';
import { Address, jsonMessage, type Line, type Message, Rejection } from './line.ts';

/** Calls the cortex as one host. It joins when it must, and shows its credential only to the cortex that it joined. */
export class Client {
  readonly #settings: CortexOutput;
  readonly #host: string;
  readonly #file: Pick<IdentityFile, 'read' | 'renew' | 'save'>;
  #open: { line: Line; credential: string } | undefined;

  constructor(settings: CortexOutput, host: string, file: Pick<IdentityFile, 'read' | 'renew' | 'save'>) {
    this.#settings = settings;
    this.#host = host;
    this.#file = file;
  }

  /** Makes a first call on a new line, with whatever introduction that takes. */
  async connect<Reply>(route: string, message: () => Message, signal: AbortSignal): Promise<Partial<Reply>> {
    const address = new Address(this.#settings);
    const call = (bond: Bond): Promise<Partial<Reply>> => {
      this.close();
      this.#open = { line: address.line(bond.certificate), credential: bond.credential };
      return this.post(route, message(), signal);
    };
    const { bond } = this.#file.read();
    const known = bond?.host === this.#host ? bond : undefined;
    try {
      if (known?.origin === address.url.origin) return await call(known);
    } catch (error) {
      // An administrator has released the name. The old credential may have been stolen, so it never works again.
      if (rejectedWith(error, 410)) this.#file.renew();
      const isStranger = rejectedWith(error, 410) || rejectedWith(error, 401);
      if (isStranger) return call(await this.#introduce(address, undefined, signal));
      if (errorCode(error) !== UNKNOWN_CERTIFICATE) throw error;
    }
    return call(await this.#introduce(address, known, signal));
  }

  async post<Reply>(route: string, message: Message, signal: AbortSignal): Promise<Partial<Reply>> {
    if (this.#open === undefined) throw new Error('there is no connection');
    const headers = { ...message.headers, Authorization: `Bearer ${this.#open.credential}` };
    return this.#open.line.post(route, { ...message, headers }, signal);
  }

  close(): void {
    this.#open?.line.close();
    this.#open = undefined;
  }

  /** Finds out whether the server at the address is the cortex: by the key of an earlier join, else by the token. */
  async #introduce(address: Address, known: Bond | undefined, signal: AbortSignal): Promise<Bond> {
    const { secret } = this.#file.read();
    const seen = { host: this.#host, origin: address.url.origin, certificate: await address.certificate() };
    const line = address.line(seen.certificate);
    const exchange = async (route: string, key: string, bond: Bond): Promise<Bond> => {
      const { host, certificate } = bond;
      const claim = { host, certificate, credential: digest(bond.credential), nonce: randomBytes(16).toString('hex') };
      const message = jsonMessage({ ...claim, proof: proofOf('agent', key, claim) });
      const { proof } = await line.post<{ proof: string }>(route, message, signal);
      if (!isSameProof(String(proof), proofOf('cortex', key, claim))) {
        throw new Error(`${address.url.host} cannot prove that it is the cortex, so nothing is sent to it`);
      }
      this.#file.save({ secret, bond });
      return bond;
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
      line.close();
    }
  }
}

export function rejectedWith(error: unknown, status: number): boolean {
  return error instanceof Rejection && error.isFromCortex && error.status === status;
}
