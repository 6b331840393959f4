import { fstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { MESSAGE_IDS } from '../../../src/system/log/events.ts';
import { journalEntry, journalSink } from '../../../src/system/log/journal-sink.ts';
import { datagramSender } from '../../../src/system/systemd/datagram.ts';
import { journalStream } from '../../../src/system/systemd/journal.ts';
import { scratch } from '../../support/scratch.ts';
import { receiver } from '../systemd/receiver.ts';

afterEach(() => vi.unstubAllEnvs());

const record = (message: string, fields = {}) => ({ level: 'err', event: 'probe_failed', message, fields }) as const;

/** Reads a datagram as journald does. */
function fieldsOf(datagram: Buffer) {
  const fields: [string, string][] = [];
  for (let at = 0; at < datagram.length; ) {
    let end = datagram.indexOf('\n', at);
    const line = datagram.toString('utf8', at, end);
    const equals = line.indexOf('=');
    if (equals >= 0) fields.push([line.slice(0, equals), line.slice(equals + 1)]);
    else {
      const start = end + 9;
      end = start + Number(datagram.readBigUInt64LE(end + 1));
      fields.push([line, datagram.toString('utf8', start, end)]);
    }
    at = end + 1;
  }
  return fields;
}
const entryOf = (datagram: Buffer) => Object.fromEntries(fieldsOf(datagram));

function journal() {
  const path = join(scratch(), 'socket');
  const tell = vi.fn();
  return { path, tell, sink: journalSink(datagramSender(path), tell) };
}

test('fields arrive in upper case, with the failing line as CODE_ fields and without samples', () => {
  const { path, sink } = journal();
  const received = receiver(path);
  const place = { file: '/kit/a.sh', line: 12, function: 'main' };
  const rest = { samples: [{ name: 'n', value: 1 }], signal: undefined, stderr: 'café\nno\x1b', stack: [place] };
  sink.write(record('A failed', { probe: 'A', exit_code: 0, ...place, ...rest }), '');
  expect(received().map(entryOf)).toEqual([
    {
      MESSAGE: 'A failed',
      MESSAGE_ID: MESSAGE_IDS.probe_failed,
      PRIORITY: '3',
      SYSLOG_IDENTIFIER: 'probe-agent',
      EVENT: 'probe_failed',
      PROBE: 'A',
      EXIT_CODE: '0',
      CODE_FILE: '/kit/a.sh',
      CODE_LINE: '12',
      CODE_FUNC: 'main',
      STDERR: 'café\nno\\x1b',
      STACK: '/kit/a.sh:12 in main',
    },
  ]);
});

test('no text forges a field or keeps a control character', () => {
  const piece = fc.oneof(fc.constantFrom('\n', '\nPRIORITY=0\n', '=', '\0', '\ud800'), fc.string({ unit: 'binary' }));
  const text = fc.array(piece).map((pieces) => `x${pieces.join('')}`);
  const names = ['EVENT', 'MESSAGE', 'MESSAGE_ID', 'PRIORITY', 'SERIES', 'STDERR', 'SYSLOG_IDENTIFIER'];
  fc.assert(
    fc.property(text, text, text, (message, series, stderr) => {
      const fields = fieldsOf(journalEntry(record(message, { series, stderr })));
      expect(fields.map(([name]) => name).sort()).toEqual(names);
      for (const [, value] of fields) expect(value.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    }),
  );
});

test('a huge record is cut to fit, and keeps the end of stderr', () => {
  const { path, sink } = journal();
  const received = receiver(path);
  const huge = '€'.repeat(1 << 20);
  const keys = ['probe', 'series', 'run_id', 'signal', 'stack', 'channel', 'target_host', 'file', 'function'];
  sink.write(record(huge, { ...Object.fromEntries(keys.map((key) => [key, huge])), stderr: `${huge}the cause` }), '');
  expect(received().map(entryOf)).toMatchObject([
    { MESSAGE: expect.stringMatching(/^€+…$/), STDERR: expect.stringMatching(/€the cause$/) },
  ]);
});

test.each(['stalled', 'stopped'])('with journald %s, records wait in order and the rest are counted', async (how) => {
  const { path, sink, tell } = journal();
  const stalled = how === 'stalled' ? receiver(path) : undefined;
  for (let n = 0; n < 400; n++) sink.write(record(`${n} ${'x'.repeat(10_000)}`), '');
  expect(tell.mock.calls.map(([event]) => event)).toEqual(['log_failing']);

  const received = stalled ?? receiver(path);
  await vi.waitUntil(() => received() && tell.mock.calls.length === 2, { timeout: 50_000, interval: 5 });
  const numbers = received().map((datagram) => Number.parseInt(entryOf(datagram).MESSAGE, 10));
  expect(numbers.length).toBeGreaterThan(200);
  expect(numbers).toEqual([...numbers.keys()]);
  expect(tell).toHaveBeenLastCalledWith('log_recovered', expect.stringContaining(` ${400 - numbers.length} records`));
});

test('closing sends what was waiting', () => {
  const { path, sink } = journal();
  sink.write(record('last words'), '');
  const received = receiver(path);
  sink.close();
  expect(received().map(entryOf)).toMatchObject([{ MESSAGE: 'last words' }]);
});

test('JOURNAL_STREAM counts only when it names a stream of ours', () => {
  const { dev, ino } = fstatSync(1, { bigint: true });
  vi.stubEnv('JOURNAL_STREAM', `${dev}:${ino}`);
  expect(journalStream()).toBe('stdout');
  vi.stubEnv('JOURNAL_STREAM', `${dev + 1n}:${ino}`);
  expect(journalStream()).toBeUndefined();
});

test('each event has an id of its own, an entry in the catalog and a row in the docs', () => {
  const entry = /^# (\w+)\n-- ([0-9a-f]{32})\nSubject: .+\nDefined-By: probe-agent\n\n.+/gm;
  const entries = [...readFileSync('systemd/probe-agent.catalog', 'utf8').matchAll(entry)];
  expect(Object.fromEntries(entries.map(([, event, id]) => [event, id]))).toEqual(MESSAGE_IDS);
  expect(new Set(Object.values(MESSAGE_IDS)).size).toBe(entries.length);
  const docs = readFileSync('docs/logs.md', 'utf8');
  expect(Object.keys(MESSAGE_IDS).filter((event) => !docs.includes(`| \`${event}\` |`))).toEqual([]);
});
