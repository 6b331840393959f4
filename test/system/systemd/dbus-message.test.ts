import { expect, test } from 'vitest';
import { decodeReply, messageLength } from '../../../src/system/systemd/dbus-message.ts';

// Laid out by the D-Bus specification. The end-to-end tests talk to a real systemd and a real bus.
const REPLY = Buffer.from(
  [
    '6c020001 4c000000 09000000 13000000', // a method's return, with the lengths of its body and its fields
    '05017500 07000000', // it answers call 7
    '08016700 05617b73 767d00 0000000000', // a{sv}
    '44000000 00000000',
    '01000000 4100 026173 00 0000 06000000 01000000 7800 0000', // A: as ["x"]
    '01000000 4200 0174 00 00000000000000 ffffffffffffffff', // B: t, the largest
    '01000000 4300 0173 00 000000 03000000 e282ac00', // C: s "€"
  ]
    .join('')
    .replaceAll(' ', ''),
  'hex',
);

const properties = (bytes: Buffer, ...names: string[]) => decodeReply(bytes)?.body.readProperties(names);

test('a reply gives the wanted properties, and passes over the others', () => {
  expect([messageLength(REPLY), decodeReply(REPLY)]).toMatchObject([REPLY.length, { serial: 7, signature: 'a{sv}' }]);
  expect([...(properties(REPLY, 'A', 'B') ?? [])]).toEqual([
    ['A', ['x']],
    ['B', 2n ** 64n - 1n],
  ]);
  expect([...(properties(REPLY, 'C') ?? [])]).toEqual([['C', '€']]);
});

test('a reply that is cut anywhere is an error, and never a shorter answer', () => {
  for (let length = 2; length < REPLY.length; length++)
    expect(() => properties(REPLY.subarray(0, length), 'C')).toThrow();
});
