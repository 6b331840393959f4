import { EXIT, UserError } from '../base/errors.ts';
import { shorten } from '../base/text/printable.ts';
import { probeName } from '../model/probe-name.ts';
import type { StoreReader } from '../store/store.ts';
import type { HostConfig } from './host-config.ts';

/** Resolves a probe name from the command line. Throws unless the host has it in its kit or in the store. */
export function selectedProbe(written: string, host: string, config: HostConfig, store: StoreReader): string {
  const name = probeName(written) ?? written;
  const stored = store.probes(host);
  if (stored.includes(name) || config.probes.some((probe) => probe.name === name)) return name;
  const others = store.hosts().filter((other) => store.probes(other).includes(name));
  const hints = [
    others.length > 0 ? ` It has results for other hosts: add --host ${shorten(others.join(' or '), 200)}.` : '',
    stored.length > 0 ? ` Stored probes: ${shorten(stored.join(', '), 400)}.` : '',
  ];
  throw new UserError(`${host} has no probe "${written}".${hints.join('')}`, EXIT.usage);
}
