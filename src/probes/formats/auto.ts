import type { Format } from '../../model/config.ts';
import { parseBrokenCheck, parseLocalCheck } from './checkmk.ts';
import { isObject, parseDocument } from './json-document.ts';
import { lines } from './lines.ts';
import { splitPluginOutput } from './nagios.ts';
import { isPairLine } from './pairs.ts';
import { perfItems } from './perfdata.ts';
import { parseDescription } from './prometheus.ts';
import { parseSampleLine } from './prometheus-sample.ts';
import { parseValue } from './value.ts';

export type KnownFormat = Exclude<Format, 'auto'>;

const LINES_TO_JUDGE = 200;
const STATUS_WORDS = [undefined, /\bWARNING\b/, /\bCRITICAL\b/, /\bUNKNOWN\b/];
const PLUGINS_FOLDER = /\/(?:(?:nagios\d?|icinga2?|naemon)\/(?:plugins|libexec)|(?:monitoring|nagios)-plugins)\/[^\s/]/;
const WRAPPER = /^(?:\S*\/)?(?:sudo|doas|env|exec|nice|ionice|timeout|sh|bash|perl|python[\d.]*)\s|^\w+=/;

/** The format that an output is in. Where it could as well be prose, it is text. */
export function detectFormat(text: string, exitCode: number, program: string): KnownFormat {
  if (inPluginsFolder(program.trim())) return 'nagios';
  const head: string[] = [];
  for (const [line] of lines(text)) if (head.push(line) === LINES_TO_JUDGE) break;
  const [first] = head;
  if (first === undefined) return 'text';
  if (STATUS_WORDS[exitCode]?.test(first)) return 'nagios';
  if (head.length === 1 && parseValue(first) !== undefined) return 'number';
  if (isLshw(text)) return 'lshw';
  if (isJson(text.trim())) return 'json';
  if (isCheckmk(head)) return 'checkmk';
  const content = head.filter((line) => !line.startsWith('#'));
  if (head.some(isPlainlyPrometheus)) return 'prometheus';
  if (hasPerfdata(text)) return 'nagios';
  if (content.some(isPairLine)) return 'pairs';
  if (content.some((line) => line.startsWith('{') && line.endsWith('}') && isJson(line))) return 'json';
  if (isBarePrometheus(content)) return 'prometheus';
  // A tool's error messages must not hide the state of a service among them.
  return head.some((line) => parseLocalCheck(line)?.quoted) ? 'checkmk' : 'text';
}

function inPluginsFolder(program: string): boolean {
  // A path may hold a space, so the program ends only where an option or another path begins.
  return PLUGINS_FOLDER.test(WRAPPER.test(program) ? program : (program.split(/\s["']?[-/]/, 1)[0] ?? ''));
}

/** Brackets alone do not tell: `[1/3] copying` and `[2026-12-21] done` are prose. */
function isJson(text: string): boolean {
  return /^(?:\[\s*)?\{\s*(?:\}|"[^"]*"\s*:)/.test(text) || /^\[[-\d\s.,]*\]$/.test(text);
}

/** Recognises lshw by how its output starts, even if it is truncated, or by its keys in any order, as after `jq -S`. */
function isLshw(text: string): boolean {
  if (/^(?:WARNING: .*\n)?\s*(?:\[\s*)?\{\s*"id"\s*:\s*"[^"]*",\s*"class"\s*:\s*"system"/.test(text)) return true;
  const document = /"class"\s*:\s*"system"/.test(text) ? parseDocument(text) : undefined;
  const [top] = document?.kind === 'document' ? [document.root].flat() : [];
  return isObject(top) && top.class === 'system' && typeof top.id === 'string' && Array.isArray(top.children);
}

function isCheckmk(head: string[]): boolean {
  if (head[0]?.startsWith('<<<local')) return true;
  const checks = head.flatMap((line) => parseLocalCheck(line) ?? []);
  // `2 files - copied` and `0 failed - all good` fit the grammar too.
  const sure = checks.some(
    ({ status, service, quoted, metrics, detail }) =>
      quoted ||
      status === undefined ||
      metrics.length > 0 ||
      !/^[a-z]+(?:s|ed)$/.test(service) ||
      /^(?:OK|WARN|CRIT|UNKNOWN)/.test(detail),
  );
  // An exit code in place of a state must not turn the other services into text.
  const broken = head.filter((line) => /^-?\d+\s/.test(line) && !parseLocalCheck(line) && parseBrokenCheck(line));
  return sure && (checks.length + broken.length) * 2 >= head.length;
}

function isPlainlyPrometheus(line: string): boolean {
  if (line.startsWith('#')) return typeof parseDescription(line) === 'object';
  return line.includes('"') && parseSampleLine(line).kind !== 'bad';
}

/** `done 5` is prose. It takes a name such as `queue_depth`, or several names, to be metrics. */
function isBarePrometheus(content: string[]): boolean {
  const names = content.flatMap((line) => {
    const parsed = parseSampleLine(line);
    // A second number is a timestamp only if it is as long as one; `total 3 4` is a table.
    const plain = !/^\S+\s+\S+\s+\S{1,9}$/.test(line);
    return parsed.kind === 'sample' && plain && !parsed.sample.name.endsWith(':') ? [parsed.sample.name] : [];
  });
  return names.length * 2 >= content.length && (new Set(names).size > 1 || names.some((name) => name.includes('_')));
}

function hasPerfdata(text: string): boolean {
  if (!text.includes('|')) return false;
  return splitPluginOutput(text).perfdata.some(([data]) => {
    for (const { label, value } of perfItems(data)) {
      if (!label || label.startsWith('-')) return false;
      if (value !== undefined) return true;
    }
    return false;
  });
}
