import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { describeFileError } from '../../base/files/folder.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { RunError } from '../../model/result.ts';
import type { RemoteHost, SshSettings } from '../../model/ssh-address.ts';
import { throwIfHung } from '../host/hung-paths.ts';
import { DEFAULT_PATH } from '../process/find-program.ts';
import { type ProcessEnd, type ProcessRequest, runProcess } from '../process/process.ts';
import { removeFolder } from '../process/remove-folder.ts';
import { makeTemporaryFolder } from '../process/temporary-folder.ts';
import { sshFailure } from './failure.ts';

export interface SshRequest extends Omit<ProcessRequest, 'argv' | 'env' | 'sideChannel' | 'killAfterMs'> {
  host: RemoteHost;
  settings: SshSettings;
  /** For the remote login shell, and visible in `ps` on both sides. Quote its words with `shellWord`. */
  command: string;
}

/** `failure` is set when ssh itself failed. A command that exits 255 looks the same, so avoid that status. */
export type SshEnd = { end: ProcessEnd; failure?: RunError } | { end?: undefined; failure: RunError };

const MAX_CONFIG_BYTES = 4 * 1024 * 1024;
/** For a jump host, ssh puts its config's path into a shell command without quoting it. */
const PLAIN_PATH = /^[\w./-]+$/;
const PASSED = /^(PATH|HOME|USER|LOGNAME|TZ|SSH_AUTH_SOCK|SSH_SK_PROVIDER|KRB5CCNAME|KRB5_CONFIG|XDG_RUNTIME_DIR)$/;

/** ssh keeps the first value that it finds for an option, so no config can undo these. */
const FIXED_OPTIONS = [
  'BatchMode=yes',
  'StrictHostKeyChecking=yes',
  'NoHostAuthenticationForLocalhost=no',
  'UpdateHostKeys=no',
  // A shared connection may have been opened without the checks, and would outlive the run.
  'ControlMaster=no',
  'ControlPath=none',
  'RequestTTY=no',
  'RemoteCommand=none',
  'PermitLocalCommand=no',
  'ClearAllForwardings=yes',
  'ForwardX11=no',
  // A quieter ssh would not say why it failed.
  'LogLevel=INFO',
  'ConnectionAttempts=1',
  'ServerAliveInterval=15',
  'ServerAliveCountMax=3',
];

/** One word for a POSIX shell, whatever it holds. */
export function shellWord(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Runs a command on a host with the system's OpenSSH. It never prompts, and leaves no process or file here. */
export async function runSsh({ host, settings, command, ...request }: SshRequest): Promise<SshEnd> {
  const userSettings = userConfig(settings.config);
  if (!Buffer.isBuffer(userSettings)) return { failure: userSettings };
  const options = [...FIXED_OPTIONS, `ConnectTimeout=${Math.ceil(settings.connectTimeoutMs / SECOND)}`];
  const folder = makeTemporaryFolder(request.stateDir, PLAIN_PATH);
  try {
    // The options go into a file, because the ssh that ProxyJump starts inherits -F but no -o.
    const config = join(folder, 'ssh_config');
    writeFileSync(config, Buffer.concat([Buffer.from(`${options.join('\n')}\n`), userSettings]));
    const login = [...(host.user ? ['-l', host.user] : []), ...(host.port ? ['-p', String(host.port)] : [])];
    const argv = ['ssh', '-F', config, '-T', ...login, '--', host.address, command];
    const end = await runProcess({ ...request, argv, env: environment(), killAfterMs: SECOND });
    const inUserFile = (line: string): string =>
      line.replaceAll(config, settings.config ?? 'the ssh config').replace(/\bline (\d+)/, (all, number) => {
        return line.includes(config) ? `line ${Number(number) - options.length}` : all;
      });
    return { end, failure: sshFailure(host, end, inUserFile) };
  } finally {
    await removeFolder(folder);
  }
}

function userConfig(file: string | undefined): Buffer | RunError {
  if (file === undefined) {
    const own = join(homeFolder(), '.ssh/config').replace(/["\\]/g, '\\$&');
    return Buffer.from(`Include "${own}"\nInclude /etc/ssh/ssh_config\n`);
  }
  throwIfHung(file);
  let problem = 'is not a regular file of at most 4MiB';
  try {
    const stat = statSync(file);
    if ((stat.isFile() && stat.size <= MAX_CONFIG_BYTES) || file === '/dev/null') return readFileSync(file);
  } catch (error) {
    problem = describeFileError(error);
  }
  return { kind: 'missing_dependency', reason: 'ssh_unusable', message: `the ssh config ${file} ${problem}` };
}

/** ssh goes by the passwd entry, not by $HOME. Without an entry it refuses to run, and says so. */
function homeFolder(): string {
  try {
    return userInfo().homedir;
  } catch {
    return '/nonexistent';
  }
}

function environment(): Record<string, string> {
  const passed = Object.entries(process.env as Record<string, string>).filter(([name]) => PASSED.test(name));
  // ssh starts a jump host's connection through $SHELL, which for a service's user is nologin.
  return { PATH: DEFAULT_PATH, ...Object.fromEntries(passed), SHELL: '/bin/sh', SSH_ASKPASS_REQUIRE: 'never' };
}
