// Parsers with known faults, which show that the fuzzer finds each kind.
import { fuzz } from './fuzz.ts';
import { ofText } from './target.ts';

const onOdd = (fault: () => unknown) => ofText(['a=1'], (text) => text.includes('=') || Boolean(fault()));

await fuzz({
  sound: onOdd(() => false),
  crash: onOdd(() => JSON.parse('{')),
  hang: onOdd(() => /^(a+)+$/.test(`${'a'.repeat(99)}b`)),
  memory: onOdd(() => Buffer.allocUnsafe(2 ** 30)),
  abort: onOdd(() => process.abort()),
  quadratic: ofText(['a=1'], (text) => /\d+x/.test(text)),
});
