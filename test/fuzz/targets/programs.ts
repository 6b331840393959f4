// What other programs print or write.
import { X509Certificate } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { describeChanges, REPLY_PREFIX } from '../../../src/admin/deploy/protocol.ts';
import { parseReply } from '../../../src/admin/deploy/reply.ts';
import { UserError } from '../../../src/base/errors.ts';
import { printable } from '../../../src/base/text/printable.ts';
import { readPing } from '../../../src/probes/builtins/ping.ts';
import { readFailed, readNamed, readStates } from '../../../src/probes/builtins/systemd-units.ts';
import { tlsExpiry } from '../../../src/probes/builtins/tls-expiry.ts';
import { readShellCheck } from '../../../src/probes/scripts/lint.ts';
import { ofFile, ofText, type Targets } from '../target.ts';

const ROOTS = rootCertificates.toSorted((a, b) => a.length - b.length).slice(0, 2);
const CHANGES = [{ path: 'a.yaml', how: 'changed' }];
const FLAGS = { packaged: false, unfinished: false, rolledBack: false };
const DEPLOY_REPLIES = [
  { machine: 'x86_64', systemd: true },
  { step: 'copy' },
  { survey: { version: '1.0.0', nodeBytes: 1, agent: 'running', ...FLAGS, changes: CHANGES, edits: [] } },
  { verdict: { outcome: 'edited', edits: CHANGES } },
  { verdict: { outcome: 'failed', message: 'no' } },
];

/** Uses a reply as a deploy does. */
function describeReply(reply: ReturnType<typeof parseReply>[number]) {
  if ('survey' in reply)
    return printable(reply.survey.version) + describeChanges([...reply.survey.changes, ...reply.survey.edits], 3);
  if ('machine' in reply) return printable(reply.machine);
  if (!('verdict' in reply)) return 'step' in reply && printable(reply.step);
  const { verdict } = reply;
  if (verdict.outcome === 'edited') return describeChanges(verdict.edits, 3);
  return printable('message' in verdict ? verdict.message : verdict.outcome);
}

export const PROGRAMS: Targets = {
  ping: {
    seeds: [
      '3 packets transmitted, 2 received, 33% packet loss\nrtt min/avg/max/mdev = 0.1/0.2/0.3/0.0 ms\n',
      '1 packets transmitted, 0 packets received, 100% packet loss\n',
      'ping: connect: Network is unreachable\n',
    ],
    parse: (bytes) => {
      const end = { ending: { kind: 'exited', code: 1 }, stdout: bytes, stderr: bytes };
      return ['read', 'down'].includes(readPing('db1', end, 'ping').kind);
    },
  },
  'systemctl-list': ofText(['* a.service loaded failed failed A\nb.mount loaded failed failed /b'], (text) =>
    Boolean(readFailed(text, () => false).findings),
  ),
  'systemctl-show': ofText(
    [
      'LoadState=loaded\nActiveState=active\nSubState=exited\nExecStart={ path=/bin/true ; }\nConsistsOf=a@1.service\nNRestarts=2\n\nLoadState=loaded\nActiveState=activating\nSubState=start',
    ],
    (text) => {
      const states = readStates(['a.service', 'a@1.service'], text);
      return states !== undefined && readNamed(states, states).samples.length > 0;
    },
  ),
  shellcheck: ofText(['/a/b.sh:3:1: warning: x is unused. [SC2034]\n'], (text) => readShellCheck(text).length > 0),
  certificates: ofFile(
    'saved',
    [`# two\n${ROOTS.join('\n')}\n`, new X509Certificate(ROOTS[0]).raw],
    async (folder) => {
      const measure = tlsExpiry.create({ options: { file: `${folder}/saved`, ca_file: `${folder}/saved` } });
      const attempt = await measure({ timeoutMs: 60_000, signal: new AbortController().signal });
      // An error that is not about the file's content would be passed off as the network's.
      if (attempt.kind === 'down' && attempt.message.includes('connection')) throw new Error(attempt.message);
      return attempt.kind === 'read';
    },
    UserError,
  ),
  'deploy-reply': ofText(
    DEPLOY_REPLIES.map((reply) => JSON.stringify(reply)),
    (text) => parseReply(REPLY_PREFIX + text).some(describeReply),
  ),
};
