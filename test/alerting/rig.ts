import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { site } from '../support/cli.ts';
import { PATIENTLY } from '../support/daemon.ts';

/** A site whose probe LEVEL prints what it is given, and runs only when triggered: warn from 80, crit from 90. */
export function levelSite(notify: unknown, probe: object = {}) {
  const place = site();
  const file = join(place.dir, 'level');
  const LEVEL = {
    run: ['cat', file],
    cron: '0 0 29 2 *',
    catch_up: false,
    retries: 0,
    warn: 'used >= 80',
    crit: 'used >= 90',
    ...probe,
  };
  const configure = (channels: unknown, probes: object = { LEVEL }) =>
    place.write({ 'default.yaml': JSON.stringify({ probes, notify: channels }) });
  configure(notify);
  const print = async (output: string) => {
    writeFileSync(file, output);
    return (await place.json('trigger', 'LEVEL', '--force'))[0];
  };
  const measure = (a: number, b = 0) => print(`used{disk="a"} ${a}\nused{disk="b"} ${b}\n`);
  return { ...place, file, configure, print, measure };
}

export const eventually = (read: () => unknown) => expect.poll(read, PATIENTLY);

/** Each JSON notification as its changes, such as `a ok>crit`. */
export const story = (
  bodies: { notification: { changes: { labels?: { disk: string }; previous: string; status: string }[] } }[],
) =>
  bodies.map(({ notification }) =>
    notification.changes
      .map(({ labels, previous, status }) => `${labels?.disk ?? 'probe'} ${previous}>${status}`)
      .join(', '),
  );
