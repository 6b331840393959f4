import type { VNode } from 'preact';
import type { HostDetail, HostSummary } from '../../model/api/types.ts';
import { Icon } from '../parts/icon.tsx';
import { Card } from '../parts/page.tsx';
import { call } from '../state/api.ts';
import { ask } from './dialog.tsx';
import { Field } from './fields.tsx';
import { act } from './toast.tsx';

type Offer = { verb: string; effect: string; open: () => void };

const COLLECTION = 'A collector runs probes over SSH on hosts that have no agent, and reports for them.';
const WATCHED = 'It is still watched: once it has been out of contact for long enough, it is notified as silent.';
const NOT_WATCHED = 'Nothing about it is notified until an agent reports for it again.';
const STATE_CHANGES = {
  revoke: {
    verb: 'Revoke',
    past: 'revoked',
    effect:
      'Its credential stops working at once, so no more results arrive. Nobody can join under its name until you release it.',
  },
  retire: {
    verb: 'Retire',
    past: 'retired',
    effect:
      'Its credential stops working, and it leaves the grid and the problems. Its history stays for the retention period.',
  },
  release: {
    verb: 'Release',
    past: 'released',
    effect:
      'The next agent that joins under this name gets it, with its history. Do this for a host that was reinstalled.',
  },
};

function askStateChange(change: keyof typeof STATE_CHANGES, { name: host, state }: HostSummary): void {
  const { verb, past, effect } = STATE_CHANGES[change];
  ask({
    title: `${verb} ${host}?`,
    body: (
      <>
        <p>{effect}</p>
        {change !== 'retire' && <p>{state === 'retired' ? NOT_WATCHED : WATCHED}</p>}
      </>
    ),
    confirm: verb,
    isDestructive: true,
    submit: ({ send }) => send(`POST /hosts/:host/${change}`, { host }),
    done: () => `${host} is ${past}.`,
  });
}

function askCollection(host: string, allowed: string[]): void {
  ask({
    title: `Let ${host} report for other hosts`,
    body: (
      <>
        <p>{COLLECTION} Leave the list empty to allow none.</p>
        <Field
          label="Hosts, or patterns with *"
          name="hosts"
          defaultValue={allowed.join(', ')}
          placeholder="db1, nas-*"
        />
      </>
    ),
    confirm: 'Save',
    submit: ({ field, send }) =>
      send('PUT /hosts/:host/collects-for', {
        host,
        body: { hosts: field('hosts').match(/[^\s,]+/g) ?? [], previous: allowed },
      }),
    done: () => 'Saved.',
  });
}

export function HostControls({ detail }: { detail: HostDetail }): VNode {
  const { name, state, collector } = detail.host;
  const hasAgent = state === 'active' && collector === undefined;
  const change = (to: keyof typeof STATE_CHANGES): Offer => {
    const { verb, effect } = STATE_CHANGES[to];
    return { verb, effect, open: () => askStateChange(to, detail.host) };
  };
  const offers = [
    hasAgent && { verb: 'Collect for…', effect: COLLECTION, open: () => askCollection(name, detail.collects_for) },
    state !== 'released' && change('release'),
    hasAgent && change('revoke'),
    state !== 'retired' && change('retire'),
  ].filter((offer) => offer !== false);
  return (
    <Card title="Administration">
      <ul>
        {offers.map(({ verb, effect, open }) => (
          <li key={verb} class="offer">
            <button type="button" class="button" onClick={open}>
              {verb}
            </button>
            <p class="muted">{effect}</p>
          </li>
        ))}
      </ul>
    </Card>
  );
}

/** Forces the run, so that it happens even if the probe has already succeeded in this period. */
export function RunNow({ host, probe, isSmall }: { host: string; probe: string; isSmall?: boolean }): VNode {
  const run = (): void =>
    act(
      call('POST /hosts/:host/probes/:probe/run', { host, probe, body: { force: true } }),
      `Asked ${host} to run ${probe}.`,
    );
  return (
    <button type="button" class={isSmall ? 'button small' : 'button primary'} onClick={run}>
      <Icon name="run" /> Run now<span class="unseen"> {probe}</span>
    </button>
  );
}
