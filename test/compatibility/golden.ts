// A program written against a release keeps working: whatever the release gave is still there, with the same value.
// Fields and records may be added, and text for people may be reworded as long as it keeps its facts.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { PROGRAM } from '../support/cli.ts';
import { releasedProgram } from '../support/released.ts';

/** Sentences that must keep naming the same host, probe and status. */
const REPORT_KEY = /^(msg|message|title|text|subject|summary|MESSAGE|PROBE_(TITLE|TEXT|MESSAGE))$/;
/** Sentences that only have to be there. */
const HELP_KEY = /^(about|advice|detail|error|help)$/;
const ID_KEY = /^(id|kit_id|secret|message-id|PROBE_NOTIFICATION_ID)$/;
const VARYING_NUMBER_KEY = /^(duration_ms|DURATION_MS|skew_ms|pid|times)$|_(duration|timestamp)_seconds\{/;

const NAMES = /\b(web1|BROKEN|INVENTORY|LOAD|MEMORY|PLUGIN|PRESSURE|QUEUE|UPTIME)\b/g;
const STATUSES: Record<string, RegExp> = {
  ok: /\b(ok|resolved|recovered)\b/i,
  warn: /\bwarn(ing)?\b/i,
  crit: /\bcrit(ical)?\b/i,
  unknown: /\bunknown\b/i,
};

const MASKS: [RegExp, string][] = [
  [/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z/g, '<time>'],
  [/^\w{3}, \d\d? \w{3} \d{4} [\d:]{8} [+-]\d{4}$/g, '<mail time>'],
  [/\b\d{4}-\d\d-\d\d\b/g, '<day>'],
  [/\b[\da-f]{26}\b/g, '<run id>'],
  [/\b[\da-f]{12}\b/g, '<kit id>'],
  [/\/.*\/probe-agent-test-\w+/g, '<folder>'],
  [/127\.0\.0\.1:\d+/g, '127.0.0.1:<port>'],
  [/(?<=^|,|probe-agent\/)\d+\.\d+\.\d+(?=$|,)/g, '<version>'],
];

const mask = (text: string) => MASKS.reduce((masked, [pattern, name]) => masked.replace(pattern, name), text);
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The names in a sentence, and the first status: a later one is the previous status. */
function factsOf(text: string) {
  const places = Object.entries(STATUSES).map(([status, pattern]) => ({ status, at: text.search(pattern) }));
  const [first] = places.filter(({ at }) => at >= 0).sort((a, b) => a.at - b.at);
  return [...new Set(text.match(NAMES)), ...(first ? [first.status] : [])];
}

/** An output as it is recorded, with a placeholder for all that varies between runs or may be reworded. */
export function normalise(value: unknown, key = '', parent: Record<string, unknown> = {}): unknown {
  if (Array.isArray(value)) return value.map((item) => normalise(item, key));
  if (isObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, normalise(item, name, value)]));
  }
  if (typeof value === 'number') return VARYING_NUMBER_KEY.test(key) ? '<number>' : value;
  if (typeof value !== 'string' || value === '') return value;
  if (REPORT_KEY.test(key)) return `<${['text', ...factsOf(value)].join(' ')}>`;
  if (HELP_KEY.test(key)) return '<text>';
  // A problem's id is not random, and acknowledgements are stored under it. Nor is that of an OS.
  const stable = key === 'id' && ('status' in parent || 'version' in parent);
  return ID_KEY.test(key) && !stable ? '<id>' : mask(value);
}

function fits(recorded: unknown, actual: unknown) {
  if (recorded === '<number>') return typeof actual === 'number';
  if (typeof recorded !== 'string' || typeof actual !== 'string') return recorded === actual;
  if (recorded === '<id>') return actual !== '';
  if (!recorded.startsWith('<text')) return recorded === mask(actual);
  const facts = recorded.slice(1, -1).split(' ').slice(1);
  return actual !== '' && facts.every((fact) => STATUSES[fact]?.test(actual) ?? actual.includes(fact));
}

interface Options {
  /** Whether the items of lists may come in another order. */
  anyOrder?: boolean;
}

/** A line for each recorded value that `actual` has lost or changed. */
export function differences(recorded: unknown, actual: unknown, options: Options = {}, path = ''): string[] {
  if (Array.isArray(recorded) && Array.isArray(actual)) {
    const left = [...actual];
    return recorded.flatMap((item, index) => {
      const candidates = left.map((other) => differences(item, other, options, `${path}[${index}]`));
      const found = candidates.findIndex(({ length }) => length === 0);
      if (found < 0) {
        const nearest = typeof item === 'object' ? candidates.sort((a, b) => a.length - b.length)[0] : undefined;
        return nearest ?? [`${path}[${index}]: ${JSON.stringify(item)} is missing or out of order`];
      }
      if (options.anyOrder) left.splice(found, 1);
      else left.splice(0, found + 1);
      return [];
    });
  }
  if (isObject(recorded) && isObject(actual)) {
    return Object.keys(recorded).flatMap((key) => differences(recorded[key], actual[key], options, `${path}.${key}`));
  }
  if (fits(recorded, actual)) return [];
  return [`${path}: was ${JSON.stringify(recorded)}, is ${JSON.stringify(actual) ?? 'missing'}`];
}

/** Compares outputs with fixtures/`name`.json. Under `npm run golden` it first writes that file. */
export function expectGolden(name: string, actual: unknown, options: Options = {}) {
  const file = new URL(`fixtures/${name}.json`, import.meta.url);
  if (process.env.RECORD_GOLDEN) {
    expect(PROGRAM, 'only the released program is recorded').toBe(releasedProgram());
    writeFileSync(file, `${JSON.stringify(normalise(actual), null, 2)}\n`);
  }
  const recorded = JSON.parse(readFileSync(file, 'utf8'));
  expect.soft(differences(recorded, actual, options), `changes from fixtures/${name}.json`).toEqual([]);
}
