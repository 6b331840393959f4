import { lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { describeFileError, yamlStem } from '../../base/files/folder.ts';
import { formatSize } from '../../base/text/quantity.ts';
import { RECORD_FILE } from '../../config/deployed.ts';
import { checksum, MAX_KIT_BYTES, PENDING_FILE } from './manifest.ts';
import type { PackedKit } from './protocol.ts';
import { privateFiles } from './secrets.ts';

const MAX_ENTRIES = 20_000;
const MAX_DEPTH = 32;
const NEVER_SENT = /^(\.git|\.hg|\.svn|__pycache__|\..*\.sw[a-p]|\.#.*)$/;
const PRIVATE_KEY = /^-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----\r?$/m;

type PackEntry =
  | { kind: 'sent'; sum: string; content: Buffer; isPrivate?: boolean }
  | { kind: 'folder'; real: string }
  | { kind: 'skipped'; reason: string };

interface PackContext {
  /** The kit's folder as it was named, and its real path. */
  folder: string;
  top: string;
  secrets: Set<string>;
  /** How many more bytes fit within the size limit. */
  bytesLeft: number;
}

/** Reads the files to deploy once, so that an edit during the rollout reaches no host. */
export function packKit(folder: string, log: (note: string) => void): PackedKit {
  const top = attempt(folder, () => realpathSync(folder));
  const secrets = privateFiles(top);
  const packed: PackedKit = { checksums: [], contents: [] };
  // Under a strict umask every file is private, so a private file is then no reason to warn.
  const isPublicKit = (statSync(top).mode & 0o044) !== 0;
  let [entries, bytes] = [0, 0];

  const visit = (folderPath: string, above: string[]): void => {
    const names = attempt(folderPath || folder, () => readdirSync(join(top, folderPath)).sort());
    for (const path of names.filter((name) => !NEVER_SENT.test(name)).map((name) => join(folderPath, name))) {
      if (path === RECORD_FILE || path === PENDING_FILE) continue;
      if (++entries > MAX_ENTRIES) throw kitError(folder, `has more than ${MAX_ENTRIES} files and folders`);
      if (above.length > MAX_DEPTH) throw kitError(path, `is more than ${MAX_DEPTH} folders deep`);
      const entry = classify(path, { top, folder, secrets, bytesLeft: MAX_KIT_BYTES - bytes });
      if (entry.kind === 'skipped') log(`${path} is not sent: ${entry.reason}`);
      else if (entry.kind === 'sent') {
        if (entry.isPrivate && isPublicKit) log(`warning: ${path} is private here, but all may read it on the hosts`);
        bytes += entry.content.length;
        packed.checksums.push([path, entry.sum]);
        packed.contents.push(entry.content.toString('base64'));
      } else if (above.includes(entry.real)) throw kitError(path, 'is a link to a folder that holds it; remove it');
      else visit(path, [...above, entry.real]);
    }
  };
  visit('', [top]);
  return packed;
}

/** A link within the kit is sent as what it points to. One to an absolute path elsewhere stays a link. */
function classify(path: string, { top, folder, secrets, bytesLeft }: PackContext): PackEntry {
  const skipped = (reason: string): PackEntry => ({ kind: 'skipped', reason });
  if (secrets.has(path)) return skipped(yamlStem(path) === 'local' ? "it is this machine's own" : 'it is a secret');
  const full = join(top, path);
  const target = attempt(path, () => (lstatSync(full).isSymbolicLink() ? readlinkSync(full) : ''));
  if (isAbsolute(target) && [top, folder].every((each) => isOutside(each, target))) {
    return { kind: 'sent', sum: `link:${target}`, content: Buffer.alloc(0) };
  }
  const real = attempt(path, () => realpathSync(full));
  if (secrets.has(relative(top, real))) return skipped('it is a secret');
  if (isOutside(top, real)) {
    throw kitError(path, 'is a link that leaves the kit; copy the file in, or link to its absolute path on the hosts');
  }
  const stat = statSync(real);
  if (stat.isDirectory()) return { kind: 'folder', real };
  if (!stat.isFile()) return skipped('it is not a regular file');
  if (stat.size > bytesLeft) throw kitError(path, `takes the kit past the limit of ${formatSize(MAX_KIT_BYTES)}`);
  // Deploying resets the permissions, which would hide from the agent that anyone could have edited the script.
  if (stat.mode & 0o100 && stat.mode & 0o002) throw kitError(path, 'is world-writable; fix that with chmod o-w');
  const content = attempt(path, () => readFileSync(real));
  if (PRIVATE_KEY.test(content.toString('latin1'))) return skipped('it holds a private key');
  return { kind: 'sent', sum: checksum(content, stat.mode), content, isPrivate: (stat.mode & 0o044) === 0 };
}

export function isOutside(folder: string, path: string): boolean {
  return /^\.\.(\/|$)/.test(relative(folder, path));
}

function attempt<Value>(path: string, call: () => Value): Value {
  try {
    return call();
  } catch (error) {
    throw kitError(path, describeFileError(error));
  }
}

function kitError(path: string, problem: string): UserError {
  return new UserError(`${path}: ${problem}`, EXIT.kit);
}
