import { readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../base/text/decode.ts';
import { shortName } from '../model/ssh-address.ts';

const MAX_FILE_BYTES = 1024 * 1024;

/** The host's short name, in lower case. */
export function hostName(hostRoot: string): string {
  return shortName(givenName(hostRoot));
}

/** The host's name with its domain, if the name itself or /etc/hosts tells it. DNS is never asked. */
export function fullHostName(hostRoot: string): string {
  const name = givenName(hostRoot);
  if (name.includes('.')) return name;
  const line = wordsByLine(join(hostRoot, 'etc/hosts')).find((words) => words.includes(name, 1));
  return line?.find((word, index) => index > 0 && word.startsWith(`${name}.`)) ?? name;
}

function givenName(hostRoot: string): string {
  // /etc comes first: inside a container, even the host's own /proc tells the container's name.
  for (const file of hostRoot === '/' ? [] : ['etc/hostname', 'proc/sys/kernel/hostname']) {
    const [name] = wordsByLine(join(hostRoot, file)).flat();
    if (name !== undefined) return name;
  }
  return hostname().toLowerCase();
}

function wordsByLine(path: string): string[][] {
  try {
    const stat = statSync(path);
    if (!stat.isFile() || stat.size > MAX_FILE_BYTES) return [];
    const lines = decodeText(readFileSync(path)).toLowerCase().split('\n');
    return lines.map((line) => line.split('#')[0]?.match(/\S+/g) ?? []);
  } catch {
    return [];
  }
}
