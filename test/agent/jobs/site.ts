import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { site } from '../../support/cli.ts';
import { linesOf, PATIENTLY } from '../../support/daemon.ts';

/** A command that notes its name in the site's `ran` file. */
export const note = (name: string) => `echo ${name} >> ../ran`;
/** A command that notes its name, and goes on until the test calls `release(name)`. */
export const hold = (name: string) => `${note(name)}; until [ -e ../${name}.go ]; do sleep 0.05; done`;

/** A site whose default.yaml is this object, in UTC. */
export function jobSite(settings: object) {
  const place = site();
  const configure = (more: object) => place.write({ 'default.yaml': JSON.stringify({ timezone: 'UTC', ...more }) });
  configure(settings);
  const ran = () => linesOf(join(place.dir, 'ran'));
  return {
    ...place,
    configure,
    ran,
    hasRun: (...names: string[]) => expect.poll(ran, PATIENTLY).toEqual(names),
    release: (name: string) => writeFileSync(join(place.dir, `${name}.go`), ''),
    holdAgain: (name: string) => rmSync(join(place.dir, `${name}.go`)),
    shows: (runs: object[]) => expect.poll(() => place.json('running'), PATIENTLY).toMatchObject(runs),
  };
}
