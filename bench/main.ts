// Runs the named suites, or all of them, and prints a table and then one line of JSON.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { formatNumber } from '../src/base/text/quantity.ts';
import { type Cell, printJson, printTable } from '../src/cli/output.ts';
import type { Figure, Suite } from './figure.ts';

// These slow the start of every Node and add to its memory, which would make each ratio to an idle Node look better.
delete process.env.NODE_EXTRA_CA_CERTS;
delete process.env.NODE_OPTIONS;

const available = readdirSync('bench/suites').map((file) => file.replace(/\.ts$/, ''));
const wanted = process.argv.length > 2 ? process.argv.slice(2) : available;
const unknown = wanted.find((name) => !available.includes(name));
if (unknown !== undefined) {
  console.error(`There is no suite "${unknown}". There are: ${available.join(', ')}.`);
  process.exit(64);
}

const figures: (Figure & { suite: string; met?: boolean })[] = [];
for (const suite of wanted) {
  console.error(`Running ${suite}…`);
  const { run }: { run: Suite } = await import(`./suites/${suite}.ts`);
  for (const figure of await run()) {
    figures.push({ suite, ...figure, met: figure.atMost === undefined ? undefined : figure.value <= figure.atMost });
  }
}

const verdict = (met?: boolean): Cell => (met === undefined ? '' : met ? 'met' : { text: 'MISSED', colour: 'red' });
printTable(
  ['SUITE', 'FIGURE', 'VALUE', 'UNIT', 'AT MOST', ''],
  figures.map(({ suite, name, value, unit, atMost, met }) => [
    suite,
    name,
    { text: formatNumber(value), right: true },
    unit ?? '',
    { text: String(atMost ?? ''), right: true },
    verdict(met),
  ]),
);
printJson({ node: process.version, cpu: cpus()[0]?.model, cores: cpus().length, figures });
