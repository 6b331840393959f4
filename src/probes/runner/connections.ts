import { type Assignment, remoteOf } from '../../model/assignments.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { Slots } from './slots.ts';

/** Where a runner's attempts go, and the places that it shares with the probe's other hosts. */
export interface Route {
  remote: RemoteHost;
  slots: Slots;
}

/** Each probe's `parallel`. These places are apart from `concurrency`, so that slow hosts hold up no local script. */
export class Connections {
  readonly #slots = new Map<string, Slots>();

  /** Undefined for an assignment on the agent's own host. A changed bound also holds for runs that are under way. */
  routeOf({ probe, remote }: Assignment): Route | undefined {
    const parallel = remoteOf(probe)?.parallel;
    if (remote === undefined || parallel === undefined) return undefined;
    const slots = this.#slots.get(probe.name) ?? new Slots(parallel);
    this.#slots.set(probe.name, slots);
    slots.resize(parallel);
    return { remote, slots };
  }
}
