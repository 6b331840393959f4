import { expect, test } from 'vitest';
import { unpackBlock } from '../../../src/store/blocks/block.ts';
import { codecInWorkers, unpackSeries } from '../../../src/store/cortex/block-codec.ts';
import { Damage } from '../../../src/store/errors.ts';
import { minutes } from '../fixture.ts';

test('workers pack and unpack a block, and damage fails only its own job', async () => {
  const codec = codecInWorkers();
  const results = minutes(50);
  const rows = results.map((one, seq) => ({ seq, time: Date.parse(one.time), json: JSON.stringify(one) }));
  const block = await codec('pack', rows);
  expect(unpackBlock(block).map(({ result }) => result)).toEqual(results);

  const packed = (samples: Uint8Array) => ({
    blocks: [{ ...block, samples, first_time: rows[0].time, isOutline: 0 }],
    entries: [],
  });
  const seen = [];
  const damaged = unpackSeries(codec, packed(block.samples.subarray(9)), {});
  const whole = unpackSeries(codec, packed(block.samples), { onSeries: ({ name }) => seen.push(name) });
  await expect(damaged).rejects.toBeInstanceOf(Damage);
  const [times, values] = [rows.map(({ time }) => time), results.map(({ samples }) => samples[0].value)];
  expect(await whole).toEqual([{ name: 'busy_percent', unit: '%', times, values }]);
  expect(seen).toEqual(['busy_percent']);
});
