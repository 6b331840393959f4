import { shellWord } from '../../system/ssh/ssh.ts';
import { INSTALLED } from '../install/layout.ts';
import { sha256 } from './manifest.ts';
import { REPLY_PREFIX, type Reply } from './protocol.ts';

// Only constants and digests enter these commands. Whatever a user wrote travels on stdin.

export const PACKAGED_COMMAND = '/usr/lib/probe-agent/bin/probe-agent';
/** The rollout lock is released when no keepalive has arrived for this long. */
export const LOCK_IDLE_SECONDS = 60;
const INCOMING = `${INSTALLED.home}-incoming`;
const RECEIVE = 'deploy --receive';

const printReply = (value: Reply): string => `echo ${shellWord(REPLY_PREFIX + JSON.stringify(value))}`;
const RUN_INSTALLED = [
  `for p in ${PACKAGED_COMMAND} ${INSTALLED.command}; do [ ! -x $p ] || exec $p ${RECEIVE}; done`,
  printReply({ bare: true }),
];

export function inspectCommand(): string {
  return asRoot([
    '[ -d /run/systemd/system ] && systemd=true || systemd=false',
    `printf '${REPLY_PREFIX}{"machine":"%s","systemd":%s}\\n' "$(uname -m)" $systemd`,
    ...RUN_INSTALLED,
  ]);
}

/** Passes a request to the installed program or, given an archive, to the build that precedes it on stdin. */
export function changeCommand(archive: Buffer | undefined): string {
  // A deploy that lost its connection still runs to its end, so wait a while for the lock.
  const locked = lock('/run/probe-agent-deploy.lock', 60, 'another deploy is changing this host');
  if (archive === undefined) return asRoot([...locked, `rm -rf ${INCOMING}`, ...RUN_INSTALLED]);
  return asRoot([
    ...locked,
    printReply({ step: 'upload' }),
    `trap 'rm -rf ${INCOMING}' EXIT`,
    `rm -rf ${INCOMING}; mkdir -p ${INCOMING}; cd ${INCOMING}`,
    `dd of=build.tar.gz bs=64k count=${archive.length} iflag=count_bytes,fullblock status=none`,
    `echo '${sha256(archive)}  build.tar.gz' | sha256sum -c >/dev/null`,
    'tar -xzf build.tar.gz --strip-components=1 --no-same-owner; rm build.tar.gz; cd /',
    `${INCOMING}/bin/probe-agent ${RECEIVE}`,
  ]);
}

/** Holds the rollout's lock for as long as bytes keep coming. */
export function rolloutLockCommand(): string {
  return asRoot([
    ...lock('/run/probe-agent-rollout.lock', 3, 'another deploy is under way'),
    printReply({ locked: true }),
    `while [ -n "$(timeout ${LOCK_IDLE_SECONDS} head -c 1)" ]; do :; done`,
  ]);
}

/** The kernel drops such a lock with its last holder, so none is ever stale. */
function lock(file: string, seconds: number, message: string): string[] {
  const busy = printReply({ verdict: { outcome: 'busy', message } });
  return [
    'umask 077',
    `exec 9>${file}`,
    'umask 022',
    "command -v flock >/dev/null || { echo 'flock is not installed there' >&2; exit 1; }",
    `flock -w ${seconds} 9 || { ${busy}; exit; }`,
  ];
}

function asRoot(lines: string[]): string {
  const script = ['set -e', 'cd /', 'PATH=$PATH:/usr/sbin:/sbin', 'echo', ...lines].join('; ');
  const elevate = 'if [ "$(id -u)" = 0 ]; then exec sh -c "$1"; else exec sudo -n sh -c "$1"; fi';
  return `sh -c ${shellWord(elevate)} sh ${shellWord(script)}`;
}
