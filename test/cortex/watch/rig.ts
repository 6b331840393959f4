import { Watcher } from '../../../src/cortex/watch/watcher.ts';
import { StateStore } from '../../../src/store/state.ts';
import { fakeFleet, NOON } from '../fake-fleet.ts';

export const LIMITS = { silentAfterMs: 180_000, maxSkewMs: 60_000, groupWaitMs: 10_000 };

/** A watcher on a simulated clock. Each host makes contact once a minute, at a second of its own. */
export function watch(names: string[], state = new StateStore()) {
  const fake = fakeFleet(names);
  const newWatcher = (now: number) =>
    new Watcher({ fleet: fake.fleet, state, limits: () => LIMITS, settleMs: 30_000 }, now);
  const rig = {
    ...fake,
    now: NOON,
    watcher: newWatcher(NOON),
    /** Hosts that cannot reach the cortex, hosts that send no result, and what others send. */
    cut: new Set<string>(),
    idle: new Set<string>(),
    says: new Map<string, object>(),
    onTick: (_now: number) => {},
    pass(seconds: number) {
      for (let n = 0; n < seconds; n++) {
        rig.now += 1000;
        names.forEach((name, index) => {
          if (rig.cut.has(name) || (rig.now / 1000) % 60 !== (index * 7) % 60) return;
          const host = fake.hosts.get(name);
          if (host.collector === undefined) host.lastContact = rig.now;
          if (!rig.idle.has(name)) fake.report(name, rig.now + (host.skewMs ?? 0), rig.says.get(name));
        });
        rig.watcher.tick(rig.now);
        rig.onTick(rig.now);
      }
    },
    restartAfter(seconds: number) {
      rig.now += seconds * 1000;
      rig.watcher = newWatcher(rig.now);
      rig.watcher.catchUp();
    },
    problems: () => [...rig.watcher.problems()].map(({ host, kind, probe }) => [host, kind, probe].join(' ').trim()),
  };
  return rig;
}
