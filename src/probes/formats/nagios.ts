import type { Status } from '../../model/result.ts';
import { boundedMessage, Collector, type Parsed, quote } from './collector.ts';
import { lines, splitAt } from './lines.ts';
import { perfItems } from './perfdata.ts';

interface PluginOutput {
  message: string;
  perfdata: [text: string, line: number][];
}

/** Parses a plugin's output. The status comes from its exit code, whatever its text and ranges say. */
export function parseNagios(text: string, maxSamples: number, status: Status): Parsed {
  const collector = new Collector(maxSamples);
  const { message, perfdata } = splitPluginOutput(text);
  for (const [data, line] of perfdata) {
    for (const { text: item, label, value } of perfItems(data)) {
      if (label === undefined) collector.drop(item, `${quote(item)} is not label=value`, line);
      else if (value === undefined) collector.drop(label, `${quote(item)} has no number as its value`, line);
      else if (value === 'U') collector.noteUnread({ text: label, reason: 'the plugin could not tell its value' });
      else collector.add({ name: label, ...value }, line);
    }
  }
  if (status === 'ok') return collector.read({ message });
  const words = message || `the plugin reported ${status === 'warn' ? 'WARNING' : 'CRITICAL'} and gave no reason`;
  return collector.read({ message: words, findings: [{ status, message: words }] });
}

/** Performance data follows a `|` in the first line, and then all the way from the next `|` on. */
export function splitPluginOutput(text: string): PluginOutput {
  const words: string[] = [];
  const perfdata: PluginOutput['perfdata'] = [];
  let inPerfdata = false;
  for (const [line, number] of lines(text)) {
    if (inPerfdata) {
      perfdata.push([line, number]);
      continue;
    }
    const [before, after] = splitAtPerfdata(line);
    inPerfdata = after !== undefined && words.length > 0;
    words.push(before.trimEnd());
    if (after !== undefined) perfdata.push([after, number]);
  }
  return { message: boundedMessage(words.join('\n')), perfdata };
}

/** A plugin's text may contain `|`, so the separator is the last one before a `=` or a quoted label. */
function splitAtPerfdata(line: string): [string, string?] {
  const [, after] = splitAt(line, '|');
  if (after === undefined) return [line];
  if (after.trim() !== '' && !after.includes('=')) return [line];
  const firstItem = after.search(/=|(?<=^|[\s|])'/);
  const bar = line.lastIndexOf('|', line.length - after.length + Math.max(firstItem, 0) - 1);
  return [line.slice(0, bar), line.slice(bar + 1)];
}
