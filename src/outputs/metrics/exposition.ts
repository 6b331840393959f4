import { type Family, isConclusive, type Point, resultPoints, statePoints } from './points.ts';
import { inSlices } from './slices.ts';
import type { HostSnapshot } from './source.ts';
import { isBaseUnit } from './units.ts';

const PART_ENDINGS = ['_bucket', '_sum', '_count'];
const LINES_IN_A_PIECE = 1000;

interface Group {
  family: Family;
  lines: string[];
}

/** The hosts in Prometheus's text format, in pieces that can be sent as they come. */
export async function exposition(hosts: Iterable<HostSnapshot>): Promise<Iterable<string>> {
  const page = new Page();
  await inSlices(currentPoints(hosts), (points) => {
    for (const point of points) page.add(point);
  });
  return page.pieces();
}

function* currentPoints(hosts: Iterable<HostSnapshot>): Generator<Point[]> {
  for (const host of hosts) {
    yield statePoints(host);
    for (const { result, isStale, type } of host.probes) {
      if (result !== undefined && !isStale && isConclusive(result)) yield resultPoints(result, type);
    }
  }
}

/** The format wants each family once, with its lines together. Where scripts disagree on one, it becomes untyped. */
class Page {
  readonly #groups = new Map<string, Group>();

  add({ name, labels, value, family }: Point): void {
    let group = this.#groups.get(family.name);
    if (group === undefined) {
      group = { family, lines: [] };
      this.#groups.set(family.name, group);
    } else if (group.family.type !== family.type) group.family = { ...group.family, type: 'untyped' };
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text, /[\\"\n]/g)}"`);
    group.lines.push(`${name}{${pairs.join(',')}} ${String(value).replace('Infinity', 'Inf')}\n`);
  }

  *pieces(): Generator<string> {
    this.#splitClashingFamilies();
    for (const [name, { family, lines }] of [...this.#groups].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const { unit = '', help, type } = family;
      const unitLine = isBaseUnit(unit) && name.endsWith(`_${unit}`) ? `# UNIT ${name} ${unit}\n` : '';
      yield `# HELP ${name} ${escaped(help, /[\\\n]/g)}\n# TYPE ${name} ${type}\n${unitLine}`;
      for (let at = 0; at < lines.length; at += LINES_IN_A_PIECE) yield lines.slice(at, at + LINES_IN_A_PIECE).join('');
    }
  }

  /** Splits each histogram or summary that shares a name with another family, into one family a name. */
  #splitClashingFamilies(): void {
    const clashing = [...this.#groups.values()].filter(({ family: { name, type }, lines }) => {
      if (type === 'untyped') return lines.some((line) => line[name.length] !== '{');
      return (type === 'histogram' || type === 'summary') && PART_ENDINGS.some((end) => this.#groups.has(name + end));
    });
    for (const { family } of clashing) this.#groups.delete(family.name);
    for (const { family, lines } of clashing) {
      for (const line of lines) {
        const name = line.slice(0, line.indexOf('{'));
        const group = this.#groups.get(name) ?? { family: { ...family, name }, lines: [] };
        if (group.family.type !== 'untyped') group.family = { ...group.family, type: 'untyped' };
        group.lines.push(line);
        this.#groups.set(name, group);
      }
    }
    if (clashing.length > 0) this.#splitClashingFamilies();
  }
}

function escaped(text: string, marks: RegExp): string {
  return text.replace(marks, (mark) => (mark === '\n' ? '\\n' : `\\${mark}`));
}
