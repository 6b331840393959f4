// Runs the named suites, or all of them. It prints a table as each one ends, and at last one line of JSON.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { constants, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { bundledNode } from '../packaging/registry.ts';
import { formatNumber, SECOND } from '../src/base/text/quantity.ts';
import { type Cell, printJson, printTable } from '../src/cli/output.ts';
import type { Figure } from './figure.ts';
import { runHere, runInChild, stopSuites } from './suite-process.ts';

/** These run at the same time. All but forecast mostly sleep, and none measures a wall-clock time. */
const TOGETHER = ['idle', 'discovery', 'endurance', 'forecast', 'jobs'];
/** The short form runs these only when they are named. */
const NOT_IN_SHORT_FORM = [
  'availability',
  'collect',
  'discovery',
  'endurance',
  'forecast',
  'jobs',
  'cortex-postgres',
  'metrics-store',
];

type Row = Figure & { suite: string; met?: boolean };

// These slow the start of every Node and add to its memory, which would make each ratio to an idle Node look better.
delete process.env.NODE_EXTRA_CA_CERTS;
delete process.env.NODE_OPTIONS;

const { values, positionals } = parseArgs({
  options: { short: { type: 'boolean', default: false }, child: { type: 'string' } },
  allowPositionals: true,
});
if (values.child) await runHere(values.child);
else await runAll(choose(positionals, values.short), values.short ? 'short' : 'full');

function choose(named: string[], short: boolean): string[] {
  const available = readdirSync('bench/suites').map((file) => file.replace(/\.ts$/, ''));
  const unknown = named.find((name) => !available.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no suite "${unknown}". There are: ${available.join(', ')}.`);
    process.exit(64);
  }
  return named.length > 0 ? named : available.filter((name) => !short || !NOT_IN_SHORT_FORM.includes(name));
}

async function runAll(suites: string[], form: 'short' | 'full'): Promise<void> {
  process.env.BENCH_FORM = form;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      stopSuites();
      process.exit(128 + constants.signals[signal]);
    });
  }
  const node = execFileSync(bundledNode(), ['--version'], { encoding: 'utf8' }).trim();
  const figures: Row[] = [];
  const failed: string[] = [];
  const waiting = new Set(suites);
  for (const next of waiting) {
    const group = (TOGETHER.includes(next) ? TOGETHER : [next]).filter((name) => waiting.delete(name));
    console.error(`Running ${group.join(', ')}…`);
    await Promise.all(
      group.map(async (suite) => {
        const rows = await runAndPrint(suite);
        if (rows) figures.push(...rows);
        else failed.push(suite);
      }),
    );
  }
  const seconds = Math.round(process.uptime());
  printJson({ form, node, cpu: cpus()[0]?.model, cores: cpus().length, seconds, failed, figures });
  if (failed.length === 0) return;
  console.error(`Failed: ${failed.join(', ')}.`);
  process.exitCode = 1;
}

async function runAndPrint(suite: string): Promise<Row[] | undefined> {
  const started = performance.now();
  const figures = await runInChild(suite);
  console.error(
    `${suite} ${figures ? 'took' : 'FAILED after'} ${Math.round((performance.now() - started) / SECOND)} s.`,
  );
  if (!figures) return undefined;
  const rows = figures.map((figure) => ({
    suite,
    ...figure,
    met: figure.atMost === undefined ? undefined : figure.value <= figure.atMost,
  }));
  printTable(
    ['SUITE', 'FIGURE', 'VALUE', 'UNIT', 'AT MOST', ''],
    rows.map(({ name, value, unit, atMost, met }) => [
      suite,
      name,
      { text: formatNumber(value), right: true },
      unit ?? '',
      { text: atMost === undefined ? '' : formatNumber(atMost), right: true },
      verdict(met),
    ]),
  );
  return rows;
}

function verdict(met?: boolean): Cell {
  if (met === undefined) return '';
  return met ? 'met' : { text: 'MISSED', colour: 'red' };
}
