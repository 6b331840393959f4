import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'vitest';
import { jsonLines, PROGRAM } from '../support/cli.ts';
import { linesOf, spawnDaemon } from '../support/daemon.ts';
import { sorted } from './formats.ts';
import { expectGolden } from './golden.ts';
import { agentSite, ENV, eventually, FILES, PROBE_COUNT, PROBES } from './setup.ts';

// The journal's socket has a fixed path, so the agent gets a /run of its own. Node has no Unix datagram sockets.
const PRIVATE_RUN = ['unshare', '--map-root-user', '--mount', 'sh', '-c', 'mount -t tmpfs run /run && exec "$@"', 'sh'];

// Becomes the agent, and leaves a child that writes each datagram to a file as JSON until the agent has ended.
const JOURNALD = `
import json, os, select, socket, sys
os.makedirs('/run/systemd/journal')
journal = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
journal.bind('/run/systemd/journal/socket')
agent = os.getpid()
if os.fork():
    stdout = os.fstat(1)
    os.environ['JOURNAL_STREAM'] = f'{stdout.st_dev}:{stdout.st_ino}'
    os.execv(sys.argv[2], [word for word in sys.argv[2:] if word not in ('--log-format', 'json')])
with open(sys.argv[1], 'w', buffering=1) as file:
    while True:
        if select.select([journal], [], [], 0.1)[0]:
            print(json.dumps(journal.recv(1 << 20).decode()), file=file)
        elif os.getppid() != agent:
            break
`;

const possible = spawnSync(PRIVATE_RUN[0], [...PRIVATE_RUN.slice(1), 'python3', '-c', '']).status === 0;

const fieldsOf = (datagram: string) =>
  Object.fromEntries([...datagram.matchAll(/^(\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]));

test.runIf(possible)('journal records have the fields that the release gave them', { timeout: 180_000 }, async () => {
  const host = agentSite(PROGRAM, { 'default.yaml': PROBES, ...FILES });
  const file = join(host.dir, 'journal');
  const records = () => jsonLines(linesOf(file).join('\n')).map(fieldsOf);
  const agent = spawnDaemon({ flags: host.flags, through: [...PRIVATE_RUN, 'python3', '-c', JOURNALD, file] }, ENV);
  await eventually(() => records().filter(({ OUTCOME }) => OUTCOME)).toHaveLength(PROBE_COUNT);
  await agent.stop();

  const numbered = records().map((record) => ({
    ...record,
    ...(record.DURATION_MS && { DURATION_MS: JSON.parse(record.DURATION_MS) }),
  }));
  expectGolden('journal', sorted(numbered, 'EVENT', 'PROBE'), { anyOrder: true });
});
