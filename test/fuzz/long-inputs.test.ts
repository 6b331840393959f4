// Inputs that the fuzzer found to take quadratic time. Here they must be read rightly; `npm run fuzz` judges the time.
import { expect, test } from 'vitest';
import { decodeSecret } from '../../src/base/text/decode.ts';
import { hasWildcard } from '../../src/base/text/wildcard.ts';
import { MalformedFileError } from '../../src/system/host/host.ts';
import { parseMountinfo } from '../../src/system/host/mountinfo.ts';
import { readLoad } from '../../src/system/host/proc.ts';
import { counterFiles } from '../../src/system/process/out-of-memory.ts';
import { fixtureHost } from '../probes/builtins/fixture-host.ts';

const many = (fragment: string) => fragment.repeat(20_000);

test('a load of nothing but digits is garbled', () => {
  expect(() => readLoad(fixtureHost({ 'proc/loadavg': many('1') }).host)).toThrow(MalformedFileError);
});

test('brackets are a wildcard only if one closes around something', () => {
  expect([many('[='), `${many('[=')}]`, 'a[]'].map(hasWildcard)).toEqual([false, true, false]);
});

test('a secret loses only the line ends at its end', () => {
  expect(decodeSecret(Buffer.from(`${many('\r\n')}a\r\n\n`))).toBe(`${many('\r\n')}a`);
});

test('a deep mount is hidden by a later one above it, and not by one beside it', () => {
  const deep = many('/a');
  const mounts = (...points: string[]) => {
    const lines = ['/', ...points].map((point, index) => `${index + 1} 1 0:${index} / ${point} rw - ext4 x rw\n`);
    return [...parseMountinfo(lines.join('')).keys()];
  };
  expect(mounts(deep, '/a/a')).toEqual(['/', '/a/a']);
  expect(mounts(deep, '/a/b')).toEqual(['/', deep, '/a/b']);
});

test('a list of controllers counts only with a path after it', () => {
  expect(counterFiles(`4:${many('memory,')}io\n`)).toEqual(['/proc/vmstat']);
  expect(counterFiles(`4:${many('memory,')}io:/a\n`)[0]).toBe('/sys/fs/cgroup/memory/a/memory.oom_control');
});
