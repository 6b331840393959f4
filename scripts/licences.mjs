import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licence of each package that has code in these esbuild metafiles' outputs. */
export function bundledLicences(metafiles) {
  const inputs = metafiles.flatMap(({ outputs }) =>
    Object.values(outputs).flatMap(({ inputs }) => Object.keys(inputs)),
  );
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  return [...folders].map(notice).sort().join('\n');
}

function notice(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8').trim();
  const { name, version, license, author } = JSON.parse(read('package.json'));
  const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (texts.length === 0 && license === undefined) throw new Error(`${name} is bundled, and states no licence`);
  const text =
    texts.map(read).join('\n\n') || `Licensed under ${license} by ${author?.name ?? author ?? 'its authors'}.`;
  return `==== ${name} ${version} ====\n\n${text}\n`;
}
