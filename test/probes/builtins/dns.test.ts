import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { attempt, isDown } from './servers.ts';

const text = (value: string) => [value.length, ...Buffer.from(value)];
const encoded = (name: string) => [...name.split('.').flatMap(text), 0];
const ZONE: [name: string, type: number, data: number[]][] = [
  ['shop.test', 1, [192, 0, 2, 1]],
  ['shop.test', 1, [192, 0, 2, 2]],
  ['shop.test', 28, [0x20, 1, 0xd, 0xb8, ...Array(11).fill(0), 1]],
  ['shop.test', 15, [0, 10, ...encoded('mail.shop.test')]],
  ['shop.test', 16, [...text('v=spf1 '), ...text('-all')]],
  ['shop.test', 257, [0, ...text('issue'), ...Buffer.from('ca.test')]],
  ['utf8.test', 16, [4, ...Buffer.from('caf'), 0xc3, 1, 0xa9]],
  ['www.test', 5, encoded('shop.test')],
  ['_sip._tcp.test', 33, [0, 1, 0, 2, 19, 196, ...encoded('shop.test')]],
  ['1.2.0.192.in-addr.arpa', 12, encoded('shop.test')],
  [`1.${'0.'.repeat(23)}8.b.d.0.1.0.0.2.ip6.arpa`, 12, encoded('shop.test')],
];

function answer(query: Buffer) {
  const end = query.indexOf(0, 12) + 1;
  const named = ZONE.filter(([name]) => Buffer.from(encoded(name)).equals(query.subarray(12, end)));
  const records = named.filter(([, type]) => type === query.readUInt16BE(end));
  const code = query.includes('broken') ? 2 : named.length === 0 ? 3 : 0;
  const header = [query[0], query[1], 0x85, 0x80 | code, 0, 1, 0, records.length, 0, 0, 0, 0];
  const body = records.flatMap(([, type, data]) => [
    0xc0,
    12,
    type >> 8,
    type & 255,
    0,
    1,
    0,
    0,
    0,
    60,
    0,
    data.length,
    ...data,
  ]);
  return Buffer.from([...header, ...query.subarray(12, end + 4), ...body]);
}

async function serve(respond) {
  const socket = createSocket('udp4').on('message', (query, { port, address }) => {
    const reply = respond(query);
    if (reply) socket.send(reply, port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return `127.0.0.1:${socket.address().port}`;
}

const UP = { kind: 'read' };

test.each([
  [{ expect: ['192.0.2.2', '192.0.2.1'] }, UP],
  [{ type: 'aaaa', expect: '2001:0DB8:0::1' }, UP],
  [{ type: 'MX', expect: ['Mail.Shop.Test.', '10 mail.shop.test'] }, UP],
  [{ type: 'TXT', expect: 'v=spf1 -all' }, UP],
  [{ type: 'CAA', expect: '0 issue "ca.test"' }, UP],
  [{ name: 'www.test', type: 'CNAME', expect: 'shop.test' }, UP],
  [{ name: '_sip._tcp.test', type: 'SRV', expect: '5060 shop.test' }, UP],
  [{ name: '192.0.2.1', expect: 'shop.test' }, UP],
  [{ name: '2001:db8::1', expect: 'shop.test' }, UP],
  [{ expect: '92.0.2.1' }, isDown('expected 92.0.2.1, but got 192.0.2.1, 192.0.2.2')],
  [{ type: 'MX', expect: '0 mail.shop.test' }, isDown('but got 10 mail.shop.test')],
  [{ type: 'NS' }, isDown('no record of this type')],
  [{ name: 'gone.test' }, isDown('NXDOMAIN')],
  [{ name: 'broken.test' }, isDown('SERVFAIL')],
])('asks a server %j', async (settings, verdict) => {
  expect(await attempt('DNS', { name: 'shop.test', server: await serve(answer), ...settings })).toMatchObject(verdict);
});

test('a silent server is down at the deadline', async () => {
  const deadline = new AbortController();
  const server = await serve(() => deadline.abort());
  expect(await attempt('DNS', { name: 'shop.test', server }, deadline.signal)).toMatchObject(
    isDown('no answer within'),
  );
});

test.each([{ server: '127.0.0.1:0' }, { server: '127.0.0.1:70000' }, { type: 'ANY' }])('refuses %j', (settings) => {
  expect(() => attempt('DNS', { name: 'shop.test', ...settings }, AbortSignal.abort())).toThrow(/must be/);
});

test('a TXT record is UTF-8, even where a character spans two of its strings', async () => {
  const server = await serve(answer);
  const found = await attempt('DNS', { name: 'utf8.test', type: 'TXT', server, expect: 'café' });
  expect(found).toMatchObject({ reading: { message: expect.stringMatching(/: café$/) }, kind: 'read' });
});
