import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { writeAtomically } from '../../base/files/atomic-write.ts';

const VERSION = 1;

/** What the agent keeps from joining a cortex. */
export interface Enrollment {
  host: string;
  origin: string;
  /** The pinned fingerprint. Empty if the cortex's certificate is from a trusted authority. */
  certificate: string;
  credential: string;
  key: string;
}

export interface Identity {
  /** Credentials are derived from it. It is saved before a join, so a join whose reply was lost can be repeated. */
  secret: string;
  /** This name is part of the stored format. */
  bond?: Enrollment;
}

/** The agent's secrets for its cortex, in a private file of their own, which survives the loss of the store. */
export class IdentityFile {
  readonly #path: string;

  constructor(stateDir: string) {
    this.#path = join(stateDir, 'cortex-credential.json');
  }

  /** The last join, if there was one. Unlike `read`, it never writes. */
  enrollment(): Enrollment | undefined {
    return existsSync(this.#path) ? this.read().bond : undefined;
  }

  /** Creates the file if it does not exist. */
  read(): Identity {
    let saved: Partial<Identity & { version: number }> | null;
    try {
      saved = JSON.parse(readFileSync(this.#path, 'utf8'));
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return this.renew();
      // A parser's message would quote the secrets.
      if (!(error instanceof SyntaxError)) throw new Error(`cannot read ${this.#path}: ${errorMessage(error)}`);
      saved = null;
    }
    if (Number(saved?.version) > VERSION) throw new Error(`${this.#path} was written by a newer probe-agent`);
    if (typeof saved?.secret === 'string') return { secret: saved.secret, bond: saved.bond };
    throw new Error(`${this.#path} is damaged; delete it, and have an administrator release this host's name`);
  }

  renew(): Identity {
    return this.save({ secret: randomBytes(32).toString('hex') });
  }

  save(identity: Identity): Identity {
    writeAtomically(this.#path, `${JSON.stringify({ version: VERSION, ...identity })}\n`);
    return identity;
  }
}
