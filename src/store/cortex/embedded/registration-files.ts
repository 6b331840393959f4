import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { errorMessage } from '../../../base/errors.ts';
import { writeAtomically } from '../../../base/files/atomic-write.ts';
import { listFolder } from '../../../base/files/folder.ts';
import { hostState } from '../../../model/api/routes/hosts.ts';
import { NewerFormat } from '../../errors.ts';
import { StorageError } from '../sql.ts';
import type { Registration } from '../storage.ts';

const VERSION = 1;

/** The folder of the registration files, in the cortex's state folder. A backup must include it. */
export const REGISTRATIONS_FOLDER = 'hosts';

const REGISTRATION = z.object({
  state: hostState,
  joined: z.number().optional(),
  credential: z.string().optional(),
  key: z.string().optional(),
  collectsFor: z.array(z.string()),
  wasRetired: z.literal(true).optional(),
});

/** One small private file for each host, so that a join is as quick in any fleet and a damaged file affects one host. */
export class RegistrationFiles {
  readonly #folder: string;

  constructor(stateDir: string) {
    this.#folder = join(stateDir, REGISTRATIONS_FOLDER);
  }

  /** A host whose file is damaged counts as revoked, since it may have been. */
  read(onDamage: (message: string) => void): Map<string, Registration> {
    const { names, problem, absent } = listFolder(this.#folder);
    if (problem !== undefined && !absent) throw new StorageError(`${this.#folder} ${problem}`);
    const entries = names
      .filter((name) => name.endsWith('.json'))
      .map((name): [string, Registration] => {
        const [host, path] = [name.slice(0, -'.json'.length), join(this.#folder, name)];
        try {
          const saved = JSON.parse(readFileSync(path, 'utf8'));
          if (saved.version > VERSION) throw new NewerFormat(path, saved.version, VERSION);
          return [host, REGISTRATION.parse(saved)];
        } catch (error) {
          if (error instanceof NewerFormat) throw error;
          onDamage(`${path} is damaged or cannot be read; ${host} counts as revoked until its name is released`);
          return [host, { state: 'revoked', collectsFor: [] }];
        }
      });
    return new Map(entries);
  }

  write(host: string, registration: Registration): void {
    try {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      writeAtomically(join(this.#folder, `${host}.json`), `${JSON.stringify({ version: VERSION, ...registration })}\n`);
    } catch (error) {
      throw new StorageError(`the cortex cannot write the host's registration file: ${errorMessage(error)}`);
    }
  }
}
