// What the `ack` and `notify --explain` commands ask of a running cortex.
import { type Explanation, explain } from '../../alerting/explain.ts';
import { Flapping } from '../../alerting/flapping.ts';
import { OwnProblems } from '../../alerting/own-problems.ts';
import { alertingState } from '../../alerting/state.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import { suggestion } from '../../base/text/suggestion.ts';
import type { Alert, ProbeRef } from '../../model/alert.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import { probeName } from '../../model/probe-name.ts';
import { shortName } from '../../model/ssh-address.ts';
import type { StateStore } from '../../store/state.ts';
import { iso } from '../iso-time.ts';
import type { Accounts, Actor } from '../logins/accounts.ts';
import type { CortexSettings } from '../settings.ts';
import { CortexSource, type CortexSourceParts } from './cortex-source.ts';
import { findingId } from './mutes.ts';

export interface OnCallParts extends Pick<CortexSourceParts, 'fleet' | 'watcher' | 'mutes'> {
  accounts: Accounts;
  state: StateStore;
  settings: CortexSettings;
}

export interface AcknowledgeRequest extends ProbeRef {
  actor: Actor;
  note?: string;
  withdraw?: boolean;
}

export function explainOnCortex(parts: OnCallParts, written: ProbeRef): Explanation {
  const source = sourceOf(parts);
  const state = alertingState(parts.state);
  return explain(findProbe(parts, source, written), parts.settings.notify, { source, state }, Date.now());
}

/** Acknowledges each of a probe's problems, or withdraws that, and returns their alerts. */
export async function acknowledgeOnCortex(parts: OnCallParts, request: AcknowledgeRequest): Promise<Alert[]> {
  const { accounts, mutes } = parts;
  const { actor, note, withdraw } = request;
  const source = sourceOf(parts);
  const ref = findProbe(parts, source, request);
  const { alerts = [] } = new Flapping(alertingState(parts.state).flapping).apply(source.current(ref));
  const byId = new Map(
    source.problemsOf(ref).map((problem) => {
      const { id, since, status } = problem;
      return [id, { id, since, status, mark: mutes.acknowledgementOf(problem) }];
    }),
  );
  // A series that flaps may be ok just now.
  for (const alert of alerts.filter(({ flapping }) => flapping)) {
    const id = findingId(alert);
    const since = byId.get(id)?.since ?? Date.parse(alert.since);
    byId.set(id, { id, since, status: alert.status, mark: source.acknowledgementOf(alert) });
  }
  const problems = [...byId.values()];
  const target = `${ref.host} ${ref.probe}`;
  if (problems.length === 0) throw new UserError(`${target} has no problem that can be acknowledged`);
  const marks = problems.map(({ mark }) => mark);
  if (withdraw && !marks.some(Boolean)) throw new UserError(`${target} is not acknowledged`);
  if (!withdraw && marks.every(Boolean)) throw new UserError(`${target} is already acknowledged by ${marks[0]?.by}`);
  const action = { action: withdraw ? 'withdraw acknowledgement' : 'acknowledge', target, detail: note };
  const time = iso(Date.now());
  await accounts.record(actor, action, async (tx) => {
    for (const [index, { id, since, status }] of problems.entries()) {
      if (withdraw) await mutes.acknowledgements.delete(id, tx);
      else if (!marks[index]) await mutes.acknowledgements.set(id, { by: actor.who, time, note, since, status }, tx);
    }
  });
  return alerts;
}

function sourceOf(parts: OnCallParts): CortexSource {
  return new CortexSource({ ...parts, waits: () => parts.settings, own: new OwnProblems(parts.state) });
}

function findProbe({ fleet }: OnCallParts, source: CortexSource, written: ProbeRef): ProbeRef {
  const name = written.host.toLowerCase();
  const host = fleet.host(name) ?? fleet.host(shortName(name));
  const ref = { host: host?.name ?? name, probe: probeName(written.probe) ?? written.probe };
  if (source.exists(ref)) return ref;
  if (host?.state === 'retired') throw new UserError(`${host.name} is retired`, EXIT.usage);
  const hosts = Array.from(fleet.hosts(), (each) => each.name);
  const message =
    host === undefined
      ? `there is no host "${written.host}"${suggestion(name, hosts) ?? ''}`
      : `${host.name} has no probe "${written.probe}"${suggestion(ref.probe, [...host.probes.keys(), ...HOST_ALERTS]) ?? ''}`;
  throw new UserError(message, EXIT.usage);
}
