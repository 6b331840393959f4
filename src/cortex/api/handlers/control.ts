import { DAY, formatDuration, parseDuration, SECOND } from '../../../base/text/quantity.ts';
import type { Done, Silence, SilenceScope } from '../../../model/api/types.ts';
import { parseTime } from '../../../model/schedule/parse-time.ts';
import type { Sql } from '../../../store/cortex/sql.ts';
import type { FleetHost } from '../../fleet.ts';
import { actOnHost, type HostAction } from '../../host-actions.ts';
import { iso } from '../../iso-time.ts';
import type { Accounts, Actor, AuditAction } from '../../logins/accounts.ts';
import { newSecret } from '../../logins/secrets.ts';
import { Refused } from '../../refusal.ts';
import { findHost, probeNamed, type ViewContext } from '../../views/context.ts';
import { holdsFor, type Mutes } from '../../watch/mutes.ts';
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
/** A running agent makes contact at least once a minute. */
const LONGEST_QUIET_MS = 75 * SECOND;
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
    'POST /hosts/:host/probes/:probe/run': async ({ params, body: { force = false }, caller, now }) => {
      const [host, probe] = [findHost(context, params.host), probeNamed(params.probe)];
      if (!host.probes.has(probe)) throw new Refused(404, `the kit of ${host.name} has no probe named ${probe}`);
      requireContact(context, host, now);
      const action = { action: 'run probe', target: `${host.name} ${probe}`, detail: force ? 'forced' : undefined };
      await accounts.record(caller, action, () => context.fleet.requestRun(host.name, probe, force));
      return DONE;
    },
    'POST /hosts/:host/retire': ({ params, caller }) => onHost(caller, { kind: 'retire', ...params }),
    'POST /hosts/:host/revoke': ({ params, caller }) => onHost(caller, { kind: 'revoke', ...params }),
    'POST /hosts/:host/release': ({ params, caller }) => onHost(caller, { kind: 'release', ...params }),
    'PUT /hosts/:host/collects-for': ({ params, body: { hosts, previous }, caller }) => {
      const current = previous && findHost(context, params.host).collectsFor.join(', ');
      if (current !== previous?.join(', '))
        throw new Refused(409, `someone has changed the list meanwhile, to "${current}"; open it again`);
      return onHost(caller, { kind: 'allow', ...params, hosts });
    },

    'PUT /problems/:id/acknowledgement': ({ params, body, caller, now }) => {
      const problem = findProblem(context, params.id);
      const note = body.note || undefined;
      const { since, status } = problem;
      return mark(caller, { action: 'acknowledge', target: problemText(problem), detail: note }, async (tx) => {
        const first = await acknowledgements.read(problem.id, tx);
        if (first !== undefined && holdsFor(first, problem) && !(body.replace ?? first.by === caller.who))
          throw new Refused(409, `${first.by} has already acknowledged this${first.note ? `: ${first.note}` : ''}`);
        await acknowledgements.set(problem.id, { by: caller.who, time: iso(now), note, since, status }, tx);
      });
    },
    'DELETE /problems/:id/acknowledgement': ({ params, caller }) => {
      const action = { action: 'withdraw acknowledgement', target: problemText(findProblem(context, params.id)) };
      return mark(caller, action, (tx) => acknowledgements.delete(params.id, tx));
    },
    'POST /silences': async (call) => {
      if (silences.all.size >= MAX_SILENCES)
        throw new Refused(409, `there are ${MAX_SILENCES} silences already; end some`);
      const silence = newSilence(context, call);
      const detail = [`${silence.from ? `from ${silence.from} ` : ''}until ${silence.until}`, silence.note]
        .filter(Boolean)
        .join(': ');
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

/** A request for a host that is away would run whenever it returns, which nobody expects. */
function requireContact({ fleet, watcher }: ViewContext, host: FleetHost, now: number): void {
  const { name, state, lastContact = now } = fleet.host(host.collector ?? host.name) ?? host;
  const isAway = watcher.condition(name).problems.has('silent') || now - lastContact > LONGEST_QUIET_MS;
  if (!isAway || state !== 'active') return;
  const who = name === host.name ? name : `${name}, which collects from ${host.name},`;
  const quiet = formatDuration(Math.round((now - lastContact) / SECOND) * SECOND);
  throw new Refused(409, `${who} has been out of contact for ${quiet}, so it was not asked to run anything`);
}

function findProblem({ watcher }: ViewContext, id: string): OpenProblem {
  for (const problem of watcher.problems()) if (problem.id === id) return problem;
  throw new Refused(404, 'there is no such problem; it may have ended');
}

function newSilence(
  { fleet }: ViewContext,
  { body: { duration, note, from: written, ...scope }, caller, now, idempotencyKey }: Call<'POST /silences'>,
): Silence {
  const ms = parseDuration(duration) ?? 0;
  if (ms < SECOND || ms > LONGEST_SILENCE_MS) {
    throw new Refused(400, `duration: must be from 1s to ${formatDuration(LONGEST_SILENCE_MS)}, such as 2h`);
  }
  const from = written === undefined ? now : parseTime(written, 'UTC');
  if (from === undefined || from + ms <= now || from > now + LONGEST_SILENCE_MS) {
    throw new Refused(400, 'from: must be a time in ISO 8601 within a year, at which the silence is not already over');
  }
  return {
    // A request that is sent again replaces its own silence, also on another cortex or after a restart.
    id: idempotencyKey?.slice(0, 16) ?? newSecret(9),
    ...checkedScope(fleet, scope),
    by: caller.who,
    created: iso(now),
    from: from > now ? iso(from) : undefined,
    until: iso(from + ms),
    note: note || undefined,
  };
}

function problemText({ host, key }: OpenProblem): string {
  return `${host} ${key.replace(/^finding /, '').trim()}`;
}

function scopeText({ host, group, probe }: SilenceScope): string {
  return [host, group && `group ${group}`, probe].filter(Boolean).join(' ');
}
