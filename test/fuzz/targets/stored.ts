// What is imported into the store, or read back from the state folder.
import { deepStrictEqual } from 'node:assert';
import { deflateSync, inflateSync } from 'node:zlib';
import { readLines } from '../../../src/admin/history/import-file.ts';
import { parseFields } from '../../../src/admin/history/import-line.ts';
import { readSilences } from '../../../src/alerting/silences.ts';
import { readResult } from '../../../src/cortex/intake/read-result.ts';
import { packBlock, unpackBlock } from '../../../src/store/blocks/block.ts';
import { outlineReader } from '../../../src/store/blocks/outline.ts';
import { unpackColumns } from '../../../src/store/blocks/samples.ts';
import { Damage } from '../../../src/store/errors.ts';
import { deflateRow, rowResult } from '../../../src/store/results/row.ts';
import { ofFile, ofText, type Target, type Targets } from '../target.ts';

export const NOW = Date.UTC(2026, 5, 1);
export const RESULT = {
  time: '2026-03-29T14:30:00.000Z',
  host: 'web1',
  probe: 'A',
  run_id: '019d3a0000001234567800000a',
  outcome: 'success',
  status: 'ok',
  message: '1.50 of 7',
  attempts: 1,
  duration_ms: 2.5,
  samples: [
    { name: 'a', value: 1.25, unit: '%', labels: { b: 'c' } },
    { name: 'd', value: Math.PI },
  ],
  report: { disks: [{ id: 'x' }] },
  prometheus: { a: { type: 'gauge' } },
};

const entries = (result, length = 3) =>
  Array.from({ length }, (_, seq) => ({ seq, time: Date.parse(result.time) + seq, result }));
const BLOCK = packBlock(entries(RESULT));
const SETTING = { now: NOW, timezone: 'Europe/Berlin', knownHosts: new Set<string>() };

const imported = (...seeds: string[]) =>
  ofText(seeds, (text) =>
    Array.from(
      readLines(text),
      (line) => 'fields' in line && typeof parseFields(line.fields, SETTING) === 'object',
    ).some(Boolean),
  );

/** The damage is put under the compression, whose checksum would stop nearly all of it. */
const damaged = (part: 'samples' | 'details'): Target => ({
  seeds: [inflateSync(BLOCK[part])],
  refusals: [Damage],
  parse: (bytes) => {
    const block = { ...BLOCK, [part]: deflateSync(bytes, { level: 0 }) };
    return unpackColumns(block.samples, ({ name }) => name === 'd').length + unpackBlock(block).length === 4;
  },
});

export const STORED: Targets = {
  'import-lines': imported('# old\n2026-03-29 14:30:00 +02:00 web1 CPU 1,5 %\r\n1774744200 web1.a.example load 3\n'),
  'import-csv': imported(
    'time,host,probe,name,labels,value,message\n2026-03-29T14:30:00Z,web1,A,b,"{""c"":""d""}",1.5,"\'=e,\nf"\n',
    'Title\r\nTime;Host;Probe;Value;Outcome;Status\r\n2026-03-29 14:30; web1 ;A;1,5;success;warn\r\n',
  ),
  'block-samples': damaged('samples'),
  'block-details': damaged('details'),
  'block-outline': {
    seeds: [inflateSync(packBlock(entries(RESULT, 15)).outline)],
    parse: (bytes) => outlineReader(({ name }) => name === 'd')(deflateSync(bytes, { level: 0 })).length === 1,
    refusals: [Damage],
  },
  'block-round-trip': ofText([JSON.stringify(RESULT)], (text) => {
    const result = readResult(text, NOW);
    if (typeof result === 'string') return false;
    const [packed, unpacked] = [entries(result), unpackBlock(packBlock(entries(result)))];
    deepStrictEqual(JSON.stringify(unpacked), JSON.stringify(packed));
    return true;
  }),
  row: {
    seeds: [Buffer.from(deflateRow(JSON.stringify(RESULT)))],
    parse: (bytes) => rowResult(bytes).probe === 'A',
    refusals: [Damage],
  },
  silence: ofFile(
    'silences/a.json',
    ['{"format":1,"probes":["A*"],"host":"web1","from":"2026-01-01T00:00:00Z","until":"2027-01-01T00:00:00Z"}'],
    (state) => readSilences(state, NOW).active.length === 1,
  ),
};
