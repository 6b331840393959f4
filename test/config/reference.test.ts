import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { generatedFiles } from '../../scripts/reference/files.ts';
import { readFleetFile } from '../../src/config/fleet-file.ts';
import { entrySchema, settingsSchema } from '../../src/config/schema.ts';
import { readSettings } from '../../src/cortex/settings.ts';
import { optionKinds } from '../../src/model/option-kinds.ts';
import { scratch } from '../support/scratch.ts';
import { good, loadGood } from './kit.ts';

test.each(Object.entries(generatedFiles()))('%s is what `npm run reference` writes', (path, text) => {
  expect(readFileSync(path, 'utf8')).toBe(text);
});

const pages = [
  ...readdirSync('.').filter((name) => name === 'README.md'),
  ...readdirSync('docs', { recursive: true }).map((name) => `docs/${name}`),
].filter((path) => path.endsWith('.md'));
const examples = pages.flatMap((page) => {
  const text = readFileSync(page, 'utf8');
  return [...text.matchAll(/^( *)```ya?ml\n(.*?)^ *```/gms)].map(({ 1: indent, 2: block, index }) => [
    `${page}:${text.slice(0, index).split('\n').length}`,
    block.replace(new RegExp(`^${indent}`, 'gm'), ''),
  ]);
});

const isForCortex = ([, block]: string[]) => block.startsWith('# cortex.yaml');
const isForFleet = ([, block]: string[]) => /^# (kit\/)?fleet\.yaml/.test(block);
const isForPrometheus = ([, block]: string[]) => block.startsWith('# prometheus.yml');
const isForGroup = ([, block]: string[]) => block.startsWith('# groups/');
const forAgents = examples.filter(
  (example) => ![isForCortex, isForFleet, isForPrometheus, isForGroup].some((is) => is(example)),
);

test.each(examples.filter(isForCortex))('the YAML at %s is a valid cortex.yaml', (_, block) => {
  expect(readSettings(scratch({ 'cortex.yaml': block })).errors).toBeUndefined();
});

test.each(examples.filter(isForFleet))('the YAML at %s is a valid fleet.yaml', (_, block) => {
  expect(readFleetFile(scratch({ 'fleet.yaml': block }))).toMatchObject({ ok: true });
});

test.each(examples.filter(isForGroup))('the YAML at %s is a valid group file', (_, block) => {
  expect(loadGood(scratch({ 'default.yaml': '', 'groups/one.yaml': block }), 'ber-1').problems).toEqual([]);
});

test.each(forAgents)('the YAML at %s is a valid default.yaml', (_, block) => {
  // An example may adjust a script that only its page's text supplies, but may not misspell a built-in.
  expect(good(block).problems.filter((problem) => /did you mean|has the type/.test(problem))).toEqual([]);
});

test('the page on configuration has every key', () => {
  const page = readFileSync('docs/configuration.md', 'utf8');
  const keys = [settingsSchema, entrySchema].flatMap((schema) => Object.keys(schema(optionKinds('/')).shape));
  expect(keys.filter((key) => !new RegExp(`\`${key}[\`.]`).test(page))).toEqual([]);
});

test('the shipped kit runs the everyday built-ins, and its examples apply to no real host', () => {
  const { probes, files, problems, warnings, ignored } = loadGood(resolve('etc'));
  expect(Object.keys(probes).join(' ')).toBe(
    'CPU DISK_IO DISK_SPACE INVENTORY LOAD MEMORY NETWORK PROCESS_COUNT UPTIME',
  );
  expect({ files, problems, warnings, ignored }).toEqual({
    files: ['default.yaml'],
    problems: [],
    warnings: [],
    ignored: [],
  });
  expect(loadGood(resolve('etc'), 'example-host').probes.DISK_IO.enabled).toBe(false);
  expect(loadGood(resolve('etc'), 'example-web-1').probes).toHaveProperty('MAIL_QUEUE');
});
