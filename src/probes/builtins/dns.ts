import { errorCode } from '../../base/errors.ts';
import { shorten } from '../../base/text/printable.ts';
import type { Question } from '../../system/net/dns.ts';
import { type Builtin, defineBuiltin } from './builtin.ts';
import { samplesOf } from './reading.ts';
import { down, endpoint, hostOption, isHost, seconds, unreached } from './target.ts';

const samples = {
  answers: { help: 'The records in the answer.' },
  total_seconds: { unit: 's', help: 'The time that the server took to answer.' },
};

const TYPES = ['A', 'AAAA', 'CAA', 'CNAME', 'MX', 'NS', 'PTR', 'SOA', 'SRV', 'TXT'] as const;
const NO_RECORD = 'the name has no record of this type';
const CAUSES = new Map([
  ['ENOTFOUND', 'there is no such name (NXDOMAIN)'],
  ['ENODATA', NO_RECORD],
  ['ESERVFAIL', 'the server failed (SERVFAIL)'],
  ['EREFUSED', 'the server refused the query (REFUSED)'],
  ['ETIMEOUT', 'no answer from the server'],
  ['EBADRESP', 'the answer is not valid DNS'],
  ['EBADNAME', 'that is not a valid name'],
]);

export const dns: Builtin = defineBuiltin({
  name: 'DNS',
  summary: 'Whether a DNS server answers for a name, and with what.',
  samples,
  options: (kinds) => {
    const { z, text, list } = kinds;
    return z.strictObject({
      name: hostOption(kinds).describe('The full name to ask for, or an IP address to find the name of.'),
      type: text
        .transform((type) => type.toUpperCase())
        .pipe(z.enum(TYPES, { error: `must be one of ${TYPES.join(', ')}` }))
        .meta({ title: 'text' })
        .optional()
        .describe(`One of ${TYPES.join(', ')}. The default is A, or PTR for an address.`),
      server: text
        .refine((server) => parseServer(server) !== undefined, 'must be HOST, HOST:PORT or "[IPv6]:PORT"')
        .optional()
        .describe('The server, as `HOST`, `HOST:PORT` or `"[IPv6]:PORT"`. The default is those of /etc/resolv.conf.'),
      expect: list(text).optional().describe('Records that must all be in the answer.'),
    });
  },
  create: ({ options: { name, type, server, expect = [] } }) => {
    const question: Question = { name, type, server: server === undefined ? undefined : parseServer(server) };
    const where = question.server ? ` at ${endpoint(question.server.host, question.server.port)}` : '';
    return async (limits) => {
      const { askServer, isAnswer, typeOf } = await import('../../system/net/dns.ts');
      const asked = typeOf(question);
      const target = `${name} ${asked}${where}`;
      try {
        const { answers, ms } = await askServer(question, limits.signal);
        const found = samplesOf(samples, { answers: answers.length, total_seconds: seconds(ms) });
        if (answers.length === 0) return down(`${target}: ${NO_RECORD}`, found);
        const shown = shorten(answers.join(', '), 300);
        const missing = expect.filter((wanted) => !answers.some((answer) => isAnswer(asked, answer, wanted)));
        if (missing.length > 0) return down(`${target}: expected ${missing.join(', ')}, but got ${shown}`, found);
        return { kind: 'read', reading: { samples: found, message: `${target}: ${shown}` } };
      } catch (error) {
        const fromQuery = (error as NodeJS.ErrnoException).syscall?.startsWith('query');
        const cause = fromQuery ? CAUSES.get(errorCode(error) ?? '') : undefined;
        return cause === undefined ? unreached(target, error, limits) : down(`${target}: ${cause}`);
      }
    };
  },
});

function parseServer(text: string): Question['server'] {
  if (isHost(text)) return { host: text, port: 53 };
  const [, bracketed, plain, digits = '53'] = /^(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain ?? '', Number(digits)];
  return isHost(host) && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}
