import { isUtf8 } from 'node:buffer';
import { Resolver } from 'node:dns/promises';
import { isIP, SocketAddress } from 'node:net';
import { lookups } from './lookup.ts';

export type RecordType = 'A' | 'AAAA' | 'CAA' | 'CNAME' | 'MX' | 'NS' | 'PTR' | 'SOA' | 'SRV' | 'TXT';

export interface Question {
  name: string;
  type?: RecordType | undefined;
  server?: { host: string; port: number } | undefined;
}

const QUERIES: Record<RecordType, (resolver: Resolver, name: string) => Promise<string[]>> = {
  A: (resolver, name) => resolver.resolve4(name),
  AAAA: (resolver, name) => resolver.resolve6(name),
  CNAME: (resolver, name) => resolver.resolveCname(name),
  NS: (resolver, name) => resolver.resolveNs(name),
  PTR: (resolver, name) => resolver.resolvePtr(reverseName(name)),
  TXT: async (resolver, name) => (await resolver.resolveTxt(name)).map((parts) => asText(parts.join(''))),
  MX: async (resolver, name) => (await resolver.resolveMx(name)).map((mx) => `${mx.priority} ${mx.exchange || '.'}`),
  SRV: async (resolver, name) =>
    (await resolver.resolveSrv(name)).map((srv) => `${srv.priority} ${srv.weight} ${srv.port} ${srv.name}`),
  SOA: (resolver, name) => resolver.resolveSoa(name).then((soa) => [`${soa.nsname} ${soa.hostmaster} ${soa.serial}`]),
  CAA: async (resolver, name) =>
    (await resolver.resolveCaa(name)).map(({ critical, ...tags }) => {
      const [tag, value] = Object.entries(tags).find(([key]) => key !== 'type') ?? [];
      return `${critical} ${tag} ${asText(String(value))}`;
    }),
};

/** Node gives each byte as a character, and people write these records in UTF-8. */
function asText(record: string): string {
  const bytes = Buffer.from(record, 'latin1');
  return isUtf8(bytes) && bytes.toString('latin1') === record ? bytes.toString() : record;
}

export function typeOf({ name, type }: Question): RecordType {
  return type ?? (isIP(name) === 0 ? 'A' : 'PTR');
}

/** Asks a DNS server itself: no cache, no /etc/hosts, and no thread of libuv's pool. */
export async function askServer(question: Question, signal: AbortSignal): Promise<{ answers: string[]; ms: number }> {
  const resolver = new Resolver({ timeout: 2000, tries: 3 });
  if (question.server !== undefined) {
    const { host, port } = question.server;
    const found = await lookups.addresses(host, signal);
    resolver.setServers(found.map(({ address, family }) => `${family === 6 ? `[${address}]` : address}:${port}`));
  }
  signal.throwIfAborted();
  const cancel = (): void => resolver.cancel();
  signal.addEventListener('abort', cancel);
  try {
    const began = performance.now();
    const answers = await QUERIES[typeOf(question)](resolver, question.name);
    return { answers: answers.sort(), ms: performance.now() - began };
  } finally {
    signal.removeEventListener('abort', cancel);
  }
}

/** Whether an answer is the expected one, however that is spelled. The numbers before a name may be left out. */
export function isAnswer(type: RecordType, answer: string, expected: string): boolean {
  if (type === 'TXT') return answer === expected;
  const [has, wants] = [answer, expected].map((text) =>
    text
      .trim()
      .split(/\s+/)
      .map((word) => (isIP(word) === 6 ? shortest(word) : word.toLowerCase().replace(/^"|[."]$/g, '')))
      .join(' '),
  );
  return ` ${has}`.endsWith(` ${wants}`);
}

function shortest(address: string): string {
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

function reverseName(name: string): string {
  if (isIP(name) === 0) return name;
  if (isIP(name) === 4) return `${name.split('.').reverse().join('.')}.in-addr.arpa`;
  // A URL spells an embedded IPv4 address in hexadecimal too.
  const hexadecimal = new URL(`http://[${shortest(name)}]`).hostname.slice(1, -1);
  const [head = '', tail = ''] = hexadecimal
    .split('::')
    .map((half) => half.replace(/[^:]+:?/g, (group) => group.replace(':', '').padStart(4, '0')));
  return `${[...(head.padEnd(32 - tail.length, '0') + tail)].reverse().join('.')}.ip6.arpa`;
}
