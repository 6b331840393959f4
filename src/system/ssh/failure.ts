import { printable, printableLines, shorten } from '../../base/text/printable.ts';
import type { ErrorKind, ErrorReason, RunError } from '../../model/result.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import type { ProcessEnd } from '../process/process.ts';

const SSH_FAILED = 255;
const STDERR_BYTES = 4096;

interface Cause {
  pattern: RegExp;
  kind: ErrorKind;
  reason: ErrorReason;
  describe: (host: string) => string;
  advice?: string;
}

/** The first match wins. The order matters, because a jump host's error is followed by a lost connection. */
const CAUSES: Cause[] = [
  {
    pattern: /host key for \S+ has changed|host key for \S+ is marked as revoked|revoked by file/i,
    kind: 'missing_dependency',
    reason: 'host_key_changed',
    describe: (host) => `a host key has changed on the way to ${host}`,
    advice: 'find out why before you replace it in known_hosts',
  },
  {
    pattern: /^No \S+ host key is known for|^Host key verification failed/,
    kind: 'missing_dependency',
    reason: 'host_key_unknown',
    describe: (host) => `unknown host key on the way to ${host}`,
    advice: 'verify its fingerprint and add it to known_hosts',
  },
  {
    pattern: /Permission denied \(|Too many authentication failures/,
    kind: 'not_executable',
    reason: 'login_refused',
    describe: (host) => `the login to ${host} was refused`,
    advice: 'check the user, and that its authorized_keys has a key that needs no passphrase here',
  },
  {
    pattern:
      /Bad configuration option|Bad owner or permissions|^\S.* line \d+: |^Unable to negotiate|^No user exists for uid/,
    kind: 'missing_dependency',
    reason: 'ssh_unusable',
    describe: (host) => `ssh is not set up to reach ${host}`,
  },
  {
    pattern: /Could not resolve hostname|open failed: .*(Name or service not known|name resolution)/,
    kind: 'unreachable',
    reason: 'name_unknown',
    describe: (host) => `${host} is unreachable, as a name does not resolve`,
  },
  {
    pattern: /^ssh: connect to host|open failed: |timed out during banner exchange/,
    kind: 'unreachable',
    reason: 'host_down',
    describe: (host) => `${host} is unreachable`,
  },
];

const OTHER: Omit<Cause, 'pattern'> = {
  kind: 'unreachable',
  reason: 'connection_lost',
  describe: (host) => `the connection to ${host} was lost`,
};

/** Why ssh itself failed, if it did. `reword` may correct a line of ssh's before it is shown. */
export function sshFailure(
  { name }: RemoteHost,
  { ending, stderr }: Pick<ProcessEnd, 'ending' | 'stderr'>,
  reword: (line: string) => string,
): RunError | undefined {
  if (ending.kind === 'unstarted') {
    const isAbsent = ending.code === 'ENOENT';
    const message = isAbsent ? "ssh is not installed; install OpenSSH's client" : `ssh cannot start (${ending.code})`;
    return { kind: isAbsent ? 'missing_dependency' : 'internal', reason: 'ssh_unusable', message };
  }
  if (ending.kind === 'signalled') return connectionLost(name, `ssh was killed by ${ending.signal}`);
  if (ending.kind !== 'exited' || ending.code !== SSH_FAILED) return undefined;

  const lines = stderr.subarray(-STDERR_BYTES).toString().split(/\r?\n/).filter(Boolean).map(reword);
  const cause = CAUSES.find(({ pattern }) => lines.some((line) => pattern.test(line)));
  const quoted = cause ? lines.find((line) => cause.pattern.test(line)) : lines.at(-1);
  const { kind, reason, describe, advice } = cause ?? OTHER;
  const message = [describe(name) + (quoted === undefined ? '' : `: ${quote(quoted)}`), advice]
    .filter(Boolean)
    .join('; ');
  return { kind, reason, message, ...(lines.length > 0 && { stderr: printableLines(lines.join('\n')) }) };
}

export function connectionLost(host: string, how: string): RunError {
  return { kind: OTHER.kind, reason: OTHER.reason, message: `${OTHER.describe(host)}: ${how}` };
}

function quote(line: string): string {
  const bare = line.replace(/^ssh: | and you have requested strict checking/g, '').replace(/(?<![.\r])[.\r]+$/, '');
  return printable(shorten(bare, 300));
}
