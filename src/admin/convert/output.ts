import { stringify } from 'yaml';
import { printable } from '../../base/text/printable.ts';
import { probeName } from '../../model/probe-name.ts';
import { findBuiltin } from '../../probes/builtins/all.ts';

/** One piece of the converted YAML: comments, and the entry that they describe if it could be carried over. */
export interface Converted {
  comments: string[];
  /** Any text. It is made into a valid and unique name. */
  name?: string;
  entry?: Record<string, unknown>;
}

/** A line or a file that has no equivalent. `source` is its file and line number. */
export function notConverted(source: string, reason: string, text?: string): Converted {
  return { comments: [`NOT CONVERTED ${source}: ${reason}`, ...(text === undefined ? [] : [`  ${text}`])] };
}

export function toYaml(heading: 'jobs' | 'probes', introduction: string[], pieces: Converted[]): string {
  const comment = (text: string): string => `# ${printable(text.replaceAll('\t', ' '))}`.trimEnd();
  const taken = new Set<string>();
  const blocks = pieces.map(({ comments, name = '', entry }) => {
    // Quoted as YAML 1.1 needs it, so that no reader takes a value such as "off" or "1:30" for another type.
    const text = entry && stringify({ [uniqueName(name, taken)]: entry }, { lineWidth: 0, version: '1.1' });
    const lines = [...comments.map(comment), ...(text?.replace(/\n$/, '').split('\n') ?? [])];
    return lines.map((line) => (line === '' ? '\n' : `  ${line}\n`)).join('');
  });
  return `${introduction.map(comment).join('\n')}\n${heading}:\n${blocks.join('\n')}`;
}

/** The name of a built-in is avoided, since the kit may have a probe of that name. */
function uniqueName(wanted: string, taken: Set<string>): string {
  const words = wanted.match(/[\p{L}\p{N}]+/gu)?.join('_') ?? '';
  const stem = probeName(words.slice(0, 56)) ?? 'JOB';
  let name = stem;
  for (let number = 2; taken.has(name) || findBuiltin(name) !== undefined; number++) name = `${stem}_${number}`;
  taken.add(name);
  return name;
}
