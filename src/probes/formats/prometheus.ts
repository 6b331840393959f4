import type { MetricFamily } from '../../model/result.ts';
import { bounded, Collector, MAX_NAME, type Parsed, quote } from './collector.ts';
import { lines } from './lines.ts';
import { parseSampleLine, Scanner, unescaped } from './prometheus-sample.ts';

const MAX_HELP = 1024;
const TYPES = /^(?:counter|gauge|histogram|summary|untyped|unknown|gaugehistogram|stateset|info)$/;

/** Prometheus text and OpenMetrics. A histogram or summary is the plain samples that it is written as. */
export function parsePrometheus(text: string, maxSamples: number): Parsed {
  const collector = new Collector(maxSamples);
  const families = new Map<string, MetricFamily>();
  let found = false;
  let ended = false;
  for (const [line, number] of lines(text)) {
    if (ended) {
      collector.warn('what follows "# EOF" is ignored', number);
      break;
    }
    if (line.startsWith('#')) {
      ended = line === '# EOF';
      const description = parseDescription(line);
      if (description === 'bad') collector.warn(`${quote(line)} is not a valid HELP or TYPE line`, number);
      else if (description !== undefined && (families.size < maxSamples || families.has(description.name))) {
        families.set(description.name, { ...description.family, ...families.get(description.name) });
      }
      found ||= ended || typeof description === 'object';
      continue;
    }
    const parsed = parseSampleLine(line);
    if (parsed.kind === 'bad') collector.dropLine(line, `${quote(line)} ${parsed.problem}`, number);
    else if (parsed.kind === 'sample') collector.add(parsed.sample, number);
    else {
      // NaN is how an idle summary reads. An infinite value may well be past a threshold.
      const isAllowed = /\snan(\s|$)/i.test(line) || undefined;
      collector.noteUnread({ text: line, reason: `${quote(line)} has no finite value`, isAllowed });
    }
    found ||= parsed.kind !== 'bad';
  }
  return found ? collector.read({ prometheus: Object.fromEntries(families) }) : collector.unreadable();
}

/** What a HELP or TYPE line says. Undefined for any other comment. */
export function parseDescription(line: string): { name: string; family: MetricFamily } | 'bad' | undefined {
  const scanner = new Scanner(line);
  const keyword = scanner.match(/#[ \t]*(?:HELP|TYPE)[ \t]+/y);
  if (keyword === undefined) return undefined;
  const name = scanner.metricName();
  if (!name || name.length > MAX_NAME || /^\S/.test(scanner.rest())) return 'bad';
  const words = scanner.rest().trim();
  if (keyword.includes('HELP')) return { name, family: words ? { help: bounded(unescaped(words), MAX_HELP) } : {} };
  return TYPES.test(words) ? { name, family: { type: words } } : 'bad';
}
