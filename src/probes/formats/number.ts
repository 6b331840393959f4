import { Collector, type Parsed, quote } from './collector.ts';
import { lines } from './lines.ts';
import { parseValue } from './value.ts';

/** A lone number is the sample `value`. */
export function parseNumber(text: string, maxSamples: number): Parsed {
  const collector = new Collector(maxSamples);
  let found = false;
  for (const [line, number] of lines(text)) {
    const value = parseValue(line);
    if (value === undefined) collector.drop('', `${quote(line)} is not a number`, number);
    else collector.add({ name: 'value', ...value }, number);
    found ||= value !== undefined;
  }
  return found ? collector.read() : collector.unreadable();
}
