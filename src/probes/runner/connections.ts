import { type Assignment, remoteOf } from '../../model/assignments.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { Slots } from './slots.ts';

/** The remote host of a runner, and the connection slots that it shares with the probe's other hosts. */
export interface Route {
  remote: RemoteHost;
  slots: Slots;
}

/** Enforces each probe's `parallel`. It is separate from `concurrency`, so that slow hosts delay no local script. */
export class Connections {
  readonly #slots = new Map<string, Slots>();

  /** Undefined for an assignment on the agent's own host. A changed limit also applies to runs in progress. */
  routeOf({ probe, remote }: Assignment): Route | undefined {
    const parallel = remoteOf(probe)?.parallel;
    if (remote === undefined || parallel === undefined) return undefined;
    const slots = this.#slots.get(probe.name) ?? new Slots(parallel);
    this.#slots.set(probe.name, slots);
    slots.resize(parallel);
    return { remote, slots };
  }
}
