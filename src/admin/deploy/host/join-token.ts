import { fchmodSync, fchownSync, lstatSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { UserError } from '../../../base/errors.ts';
import { writeAndSync } from '../../../base/files/atomic-write.ts';
import type { Config } from '../../../model/config.ts';
import { findAccount } from '../../../system/host/accounts.ts';
import { replace } from '../../install/files.ts';
import { MAX_TOKEN_BYTES } from '../join-token.ts';

const SERVICE_USER = 'probe-agent';

interface TokenFile {
  content: Buffer;
  uid: number;
  gid: number;
  mode: number;
}

/** Puts a deploy's join token, if it has one, where the host's kit expects it. */
export class TokenDelivery {
  readonly notes: string[] = [];
  readonly #token: string | undefined;
  #written: { path: string; earlier: TokenFile | undefined } | undefined;

  constructor(token: string | undefined) {
    this.#token = token;
  }

  get isWritten(): boolean {
    return this.#written !== undefined;
  }

  deliver(config: Config | undefined): void {
    if (this.#token === undefined) return;
    if (config === undefined) throw new UserError('the kit is not valid on this host, so the join token has no place');
    const path = config.outputs?.cortex?.joinTokenFile;
    if (path === undefined) {
      this.notes.push('the join token was not written, since the kit names no join_token_file for this host');
      return;
    }
    const account = findAccount(SERVICE_USER);
    if (account === undefined) throw new UserError(`there is no user ${SERVICE_USER} to give the join token to`);
    const earlier = readTokenFile(path, account.uid);
    const wanted = { content: Buffer.from(`${this.#token}\n`), uid: 0, gid: account.gid, mode: 0o640 };
    const hasRights = earlier?.uid === wanted.uid && earlier.gid === wanted.gid && earlier.mode === wanted.mode;
    if (hasRights && earlier.content.equals(wanted.content)) return;
    writeTokenFile(path, wanted);
    this.#written = { path, earlier };
    this.notes.push(`wrote ${path}`);
  }

  /** For a host that has been switched back. */
  undo(): void {
    if (this.#written === undefined) return;
    const { path, earlier } = this.#written;
    if (earlier === undefined) rmSync(path, { force: true });
    else writeTokenFile(path, earlier);
  }
}

/** Throws for a file that is something else, such as the cortex's own token or a mistyped path. */
function readTokenFile(path: string, serviceUid: number): TokenFile | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (stats === undefined) return undefined;
  const refuse = (reason: string): never => {
    throw new UserError(`the join token does not replace ${path}, which ${reason}; name another join_token_file`);
  };
  const { uid, gid, mode, size } = stats;
  if (!stats.isFile()) refuse('is not a regular file');
  if (uid !== 0 && uid !== serviceUid) refuse('belongs to another user');
  if (size > MAX_TOKEN_BYTES) refuse('is too large for a token');
  const content = readFileSync(path);
  if (content.toString().trim().includes('\n')) refuse('has more than one line');
  return { content, uid, gid, mode: mode & 0o777 };
}

function writeTokenFile(path: string, { content, uid, gid, mode }: TokenFile): void {
  replace(path, (staging) =>
    writeAndSync(staging, 'wx', (fd) => {
      fchownSync(fd, uid, gid);
      fchmodSync(fd, mode);
      writeFileSync(fd, content);
    }),
  );
}
