import { DAY, formatDuration, parseDuration, SECOND } from '../../../base/text/quantity.ts';
import type { Done, Silence, SilenceScope } from '../../../model/api/types.ts';
import type { Sql } from '../../../store/cortex/sql.ts';
import { actOnHost, type HostAction } from '../../host-actions.ts';
import { iso } from '../../iso-time.ts';
import type { Accounts, Actor, AuditAction } from '../../logins/accounts.ts';
import { newSecret } from '../../logins/secrets.ts';
import { Refused } from '../../refusal.ts';
import { findHost, probeNamed, type ViewContext } from '../../views/context.ts';
import type { Mutes } from '../../watch/mutes.ts';
import { checkedScope } from '../../watch/scope.ts';
import type { OpenProblem } from '../../watch/watcher.ts';
import { type Call, DONE, type Handlers } from '../serve.ts';

type Keys =
  | `POST /hosts/:host/${'probes/:probe/run' | 'retire' | 'revoke' | 'release'}`
  | 'PUT /hosts/:host/collects-for'
  | `${'PUT' | 'DELETE'} /problems/:id/acknowledgement`
  | 'POST /silences'
  | 'DELETE /silences/:id';

const MAX_SILENCES = 1000;
const LONGEST_SILENCE_MS = 366 * DAY;

/** What an admin can do to hosts and their problems. */
export function controlHandlers(context: ViewContext & { mutes: Mutes }, accounts: Accounts): Handlers<Keys> {
  const { acknowledgements, silences } = context.mutes;
  const onHost = async (actor: Actor, action: HostAction): Promise<Done> => {
    await actOnHost(context.fleet, accounts, actor, action);
    return DONE;
  };
  const mark = async (actor: Actor, action: AuditAction, act: (tx: Sql) => Promise<unknown>): Promise<Done> => {
    await accounts.record(actor, action, act);
    return DONE;
  };
  return {
    'POST /hosts/:host/probes/:probe/run': async ({ params, body: { force = false }, caller }) => {
      const [host, probe] = [findHost(context, params.host), probeNamed(params.probe)];
      if (!host.probes.has(probe)) throw new Refused(404, `the kit of ${host.name} has no probe named ${probe}`);
      const action = { action: 'run probe', target: `${host.name} ${probe}`, detail: force ? 'forced' : undefined };
      await accounts.record(caller, action, () => context.fleet.requestRun(host.name, probe, force));
      return DONE;
    },
    'POST /hosts/:host/retire': ({ params, caller }) => onHost(caller, { kind: 'retire', ...params }),
    'POST /hosts/:host/revoke': ({ params, caller }) => onHost(caller, { kind: 'revoke', ...params }),
    'POST /hosts/:host/release': ({ params, caller }) => onHost(caller, { kind: 'release', ...params }),
    'PUT /hosts/:host/collects-for': ({ params, body, caller }) =>
      onHost(caller, { kind: 'allow', ...params, ...body }),

    'PUT /problems/:id/acknowledgement': ({ params, body, caller, now }) => {
      const problem = findProblem(context, params.id);
      const note = body.note || undefined;
      const { since, status } = problem;
      return mark(caller, { action: 'acknowledge', target: problemText(problem), detail: note }, (tx) =>
        acknowledgements.set(problem.id, { by: caller.who, time: iso(now), note, since, status }, tx),
      );
    },
    'DELETE /problems/:id/acknowledgement': ({ params, caller }) => {
      const action = { action: 'withdraw acknowledgement', target: problemText(findProblem(context, params.id)) };
      return mark(caller, action, (tx) => acknowledgements.delete(params.id, tx));
    },
    'POST /silences': async (call) => {
      if (silences.all.size >= MAX_SILENCES)
        throw new Refused(409, `there are ${MAX_SILENCES} silences already; end some`);
      const silence = newSilence(context, call);
      const detail = [`until ${silence.until}`, silence.note].filter(Boolean).join(': ');
      await mark(call.caller, { action: 'silence', target: scopeText(silence), detail }, (tx) =>
        silences.set(silence.id, silence, tx),
      );
      return silence;
    },
    'DELETE /silences/:id': ({ params, caller }) => {
      const silence = silences.all.get(params.id);
      if (silence === undefined) throw new Refused(404, 'there is no such silence; it may have ended');
      return mark(caller, { action: 'end silence', target: scopeText(silence) }, (tx) =>
        silences.delete(silence.id, tx),
      );
    },
  };
}

function findProblem({ watcher }: ViewContext, id: string): OpenProblem {
  for (const problem of watcher.problems()) if (problem.id === id) return problem;
  throw new Refused(404, 'there is no such problem; it may have ended');
}

function newSilence(
  { fleet }: ViewContext,
  { body: { duration, note, ...scope }, caller, now }: Call<'POST /silences'>,
): Silence {
  const ms = parseDuration(duration) ?? 0;
  if (ms < SECOND || ms > LONGEST_SILENCE_MS) {
    throw new Refused(400, `duration: must be from 1s to ${formatDuration(LONGEST_SILENCE_MS)}, such as 2h`);
  }
  return {
    id: newSecret(9),
    ...checkedScope(fleet, scope),
    by: caller.who,
    created: iso(now),
    until: iso(now + ms),
    note: note || undefined,
  };
}

function problemText({ host, key }: OpenProblem): string {
  return `${host} ${key.replace(/^finding /, '').trim()}`;
}

function scopeText({ host, group, probe }: SilenceScope): string {
  return [host, group && `group ${group}`, probe].filter(Boolean).join(' ');
}
