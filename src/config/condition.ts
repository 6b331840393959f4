import { parseDuration, parseSize, SECOND } from '../base/text/quantity.ts';
import { isRegex } from '../base/text/regex.ts';
import { suggestion } from '../base/text/suggestion.ts';
import type { Condition } from '../model/config.ts';
import type { Builtin } from '../probes/builtins/builtin.ts';

const MAX_LENGTH = 1000;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^']|'')*'`;
const SAMPLE = new RegExp(String.raw`^(${QUOTED}|[^\s{}<>=!"']+)\s*`);
const LABEL = new RegExp(String.raw`^\s*([\w.-]+)\s*(=~|!~|!=|==?)\s*(${QUOTED}|[^\s,{}"']+)\s*(?:,|(?=\}))`);
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?/i;
const EXAMPLE = 'as in used_percent{mount="/var"} >= 90';
/** Units that a limit may repeat from its sample, and that change nothing. */
const PLAIN_UNITS = ['', '%', '/s', '°C'];
const SAMPLE_MEASURES: Record<string, Condition['measure']> = {
  B: 'bytes',
  'B/s': 'bytes',
  ms: 'seconds',
  s: 'seconds',
  h: 'seconds',
  d: 'seconds',
};

type Limit = Pick<Condition, 'limit' | 'measure'>;

/** Parses a threshold, or returns an error message. With a built-in, it must fit one of its samples. */
export function parseCondition(text: string, builtin?: Builtin): Condition | string {
  if (text.length > MAX_LENGTH) return `is longer than ${MAX_LENGTH} characters`;
  let rest = text.trim();
  const take = (pattern: RegExp): string[] | undefined => {
    const match = pattern.exec(rest);
    rest = rest.slice(match?.[0].length);
    return match?.slice(1);
  };
  const [written] = take(SAMPLE) ?? [];
  if (written === undefined) return `must start with the name of a sample, ${EXAMPLE}`;
  const labels: Condition['labels'] = [];
  if (take(/^\{/)) {
    while (!take(/^\s*\}\s*/)) {
      const [name, sign, value] = take(LABEL) ?? [];
      if (name === undefined || value === undefined) return `must have labels of the form name="value", ${EXAMPLE}`;
      const operator = (sign === '==' ? '=' : sign) as Condition['labels'][number]['operator'];
      const label = { name, operator, value: unquote(value) };
      if (operator.endsWith('~') && !isRegex(label.value)) return `has a bad regular expression for ${name}`;
      labels.push(label);
    }
  }
  const [operator] = (take(/^(<=|>=|==|!=|<|>)\s*/) ?? []) as Condition['operator'][];
  if (operator === undefined) {
    return `must compare a sample with <, <=, >, >=, == or !=, ${EXAMPLE}; a name with spaces goes in quotes`;
  }
  const limit = parseLimit(rest, builtin?.samples[unquote(written)]?.unit);
  if (limit === undefined) {
    return /\s(and|or|&&|\|\|)\s|,\s/i.test(rest)
      ? 'must be one comparison; write several as a list'
      : 'must end in a number, such as 90, 0.5, 90%, 500MiB or 2h';
  }
  const condition = { sample: unquote(written), labels, operator, ...limit, written: rest };
  if (builtin?.otherSamples && !Object.hasOwn(builtin.samples, condition.sample)) return condition;
  return (builtin && checkAgainstBuiltin(condition, builtin)) ?? condition;
}

function parseLimit(text: string, sampleUnit: string | undefined): Limit | undefined {
  const [number] = NUMBER.exec(text) ?? [];
  if (number === undefined || !Number.isFinite(Number(number))) return undefined;
  const unit = text.slice(number.length).trim();
  if (PLAIN_UNITS.includes(unit)) return { limit: Number(number) };
  const sign = text.startsWith('-') ? -1 : 1;
  const amount = text.replace(/^[-+]/, '');
  const [ms, bytes] = [parseDuration(amount), parseSize(amount.replace(/\/s$/, ''))];
  // 5m is minutes and 5M is mebibytes, unless the sample is known to be the other.
  const preferSize = sampleUnit === undefined ? unit === 'M' : SAMPLE_MEASURES[sampleUnit] === 'bytes';
  if (bytes !== undefined && (ms === undefined || preferSize)) return { limit: sign * bytes, measure: 'bytes' };
  return ms === undefined ? undefined : { limit: (sign * ms) / SECOND, measure: 'seconds' };
}

function checkAgainstBuiltin(
  { sample, labels, measure, written }: Condition,
  { name, samples }: Builtin,
): string | undefined {
  const spec = Object.hasOwn(samples, sample) ? samples[sample] : undefined;
  if (spec === undefined) {
    const known = Object.keys(samples);
    return `names the sample "${sample}", which ${name} lacks${suggestion(sample, known) ?? `; it has ${known.join(', ') || 'none'}`}`;
  }
  const known = spec.labels ?? [];
  const unknownLabel = labels.find((label) => !known.includes(label.name))?.name;
  if (unknownLabel !== undefined) {
    return `names the label "${unknownLabel}", which ${sample} lacks${suggestion(unknownLabel, known) ?? `; it has ${known.join(', ') || 'none'}`}`;
  }
  const unit = spec.unit ?? '';
  const fits =
    measure === undefined
      ? ['', unit].includes(written.replace(NUMBER, '').trim())
      : measure === SAMPLE_MEASURES[unit] && (unit === 'B/s' || !written.endsWith('/s'));
  return fits ? undefined : `compares ${sample}, which ${unit ? `is in ${unit}` : 'has no unit'}, with ${written}`;
}

/** Other backslashes are kept, because regular expressions need them. */
function unquote(text: string): string {
  if (text.startsWith('"')) return text.slice(1, -1).replace(/\\(["\\])/g, '$1');
  return text.startsWith("'") ? text.slice(1, -1).replaceAll("''", "'") : text;
}
