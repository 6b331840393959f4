import type { X509Certificate } from 'node:crypto';
import { errorCode, UserError } from '../../base/errors.ts';
import { shorten } from '../../base/text/printable.ts';
import { DAY, formatDuration } from '../../base/text/quantity.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { Status } from '../../model/result.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { samplesOf } from './reading.ts';
import { down, endpoint, hostOption, portOption, unreached } from './target.ts';

const samples = {
  days_left: { help: 'Days until the first of the certificates expires. Negative once it has, which is `crit`.' },
  certificates: { help: "The certificates that count: those of the server's best chain, or of the file." },
};

const WARN_WITHIN_MS = 14 * DAY;
const CRIT_WITHIN_MS = 3 * DAY;

interface Thresholds {
  warn_within?: number | undefined;
  crit_within?: number | undefined;
}

export const tlsExpiry: Builtin = defineBuiltin({
  name: 'TLS_EXPIRY',
  summary: 'The days left of the certificates of a server or in a file, whether or not they are trusted.',
  every: '1h',
  samples,
  options: (kinds) =>
    kinds.z
      .strictObject({
        host: hostOption(kinds).optional().describe("The server's name or IP address."),
        port: portOption(kinds).default(443).describe('A port that speaks TLS from the first byte.'),
        server_name: hostOption(kinds).optional().describe('The name to ask for (SNI), if it is not `host`.'),
        file: kinds.path.optional().describe('A PEM or DER file of up to 4 MiB, instead of a server.'),
        ca_file: kinds.path
          .optional()
          .describe('The authorities that its clients trust, if not the usual ones. A chain ends at one of them.'),
        warn_within: kinds.duration.optional().describe('It is `warn` with less time left than this: 14d.'),
        crit_within: kinds.duration.optional().describe('It is `crit` with less time left than this: 3d.'),
      })
      .refine(({ host, file }) => (host === undefined) !== (file === undefined), 'needs either host or file'),
  create:
    ({ options }) =>
    async (limits) => {
      const { readCaFile, savedCertificates } = await import('../../system/net/certificates.ts');
      const { bestChain, neededCertificates, servedCertificates } = await import('../../system/net/chain.ts');
      const { trustedCertificates } = await import('../../system/net/trust.ts');
      const { host = '', port, file, server_name: serverName = host } = options;
      const target = file ?? endpoint(host, port);
      let ca: string | undefined;
      try {
        ca = options.ca_file && (await readCaFile(options.ca_file, limits.signal));
      } catch (error) {
        return unreached(target, error, limits);
      }
      try {
        if (file !== undefined) {
          const saved = await savedCertificates(file, limits.signal);
          return evaluate(target, neededCertificates(saved, trustedCertificates(ca)), options, Date.now());
        }
        const sent = await servedCertificates({ host, port, serverName }, limits.signal);
        return evaluate(target, sent[0] ? bestChain(sent[0], sent, trustedCertificates(ca)) : [], options, Date.now());
      } catch (error) {
        if (error instanceof UserError && errorCode(error.cause) === 'EACCES') {
          const message = `${error.message}; give this probe "user: root", or another user who may`;
          return failed({ kind: 'missing_dependency', message });
        }
        return error instanceof UserError ? down(error.message) : unreached(target, error, limits);
      }
    },
});

function evaluate(target: string, certificates: X509Certificate[], thresholds: Thresholds, now: number): Attempt {
  const { warn_within = WARN_WITHIN_MS, crit_within = CRIT_WITHIN_MS } = thresholds;
  const [first] = certificates.toSorted((a, b) => Date.parse(a.validTo) - Date.parse(b.validTo));
  if (first === undefined) return down(`${target}: the server sent no certificate`);
  const left = Date.parse(first.validTo) - now;
  const notYetValid = left > 0 ? certificates.find(({ validFrom }) => Date.parse(validFrom) > now) : undefined;
  const expiry = left > 0 ? `expires in ${formatDuration(left)}` : `expired ${formatDuration(-left)} ago`;
  const message = notYetValid
    ? `${target}: ${named(notYetValid)} is not valid until ${day(notYetValid.validFrom)}`
    : `${target}: ${named(first)} ${expiry}, on ${day(first.validTo)}`;
  const status: Status = notYetValid || left <= crit_within ? 'crit' : left <= warn_within ? 'warn' : 'ok';
  const found = samplesOf(samples, {
    days_left: Math.floor((left / DAY) * 100) / 100,
    certificates: certificates.length,
  });
  return { kind: 'read', reading: { samples: found, message, findings: [{ name: 'days_left', status, message }] } };
}

function named({ subject, subjectAltName, serialNumber }: X509Certificate): string {
  return `the certificate ${shorten(/^CN=(.*)/m.exec(subject ?? '')?.[1] ?? subjectAltName ?? serialNumber, 80)}`;
}

function day(time: string): string {
  return new Date(time).toISOString().slice(0, 10);
}
