import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { AddButton, RowButton } from '../controls/button.tsx';
import { ask } from '../controls/dialog.tsx';
import { Field } from '../controls/fields.tsx';
import { RoleField, roleOf } from '../controls/role.tsx';
import { act } from '../controls/toast.tsx';
import { Filters, useListQuery } from '../parts/filters.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Card, Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { Ago } from '../parts/time.tsx';
import { call, urlOf } from '../state/api.ts';
import { useLive, useQuery, WITHOUT_UPDATES } from '../state/query.ts';

type Made = { name: string; secret: string; created: string };

function askNewToken(onMade: (token: Made) => void): void {
  ask({
    title: 'Create an API token',
    body: (
      <>
        <Field label="Name" name="name" placeholder="What will use it, such as grafana" required />
        <RoleField />
      </>
    ),
    confirm: 'Create',
    submit: ({ field, send }) => send('POST /tokens', { body: { name: field('name').trim(), role: roleOf(field) } }),
    done: (token) => {
      onMade(token);
      return `Created ${token.name}.`;
    },
    undo: ({ name }) => call('DELETE /tokens/:name', { name }),
  });
}

function askRevocation(name: string): void {
  ask({
    title: `Revoke the token ${name}?`,
    body: <p>Programs that use it are refused at once. This cannot be undone.</p>,
    confirm: 'Revoke',
    isDestructive: true,
    submit: ({ send }) => send('DELETE /tokens/:name', { name }),
    done: () => `Revoked ${name}.`,
  });
}

/** It is shown for as long as the token exists, whoever revokes it. */
function Secret({ name, secret, created }: Made): VNode | null {
  const namesakes = useLive(
    `token ${name} ${created}`,
    () => call('GET /tokens', { search: name, limit: 1000 }),
    WITHOUT_UPDATES,
  );
  if (namesakes.data?.items.some((token) => token.name === name && token.created === created) === false) return null;
  // Browsers offer the clipboard only over HTTPS and on loopback.
  const copy = isSecureContext && (
    <button type="button" class="button small" onClick={() => act(navigator.clipboard.writeText(secret), 'Copied.')}>
      Copy
    </button>
  );
  return (
    <Card title={`The secret of ${printable(name)}`} aside={copy}>
      <div class="evidence">
        <p>Save it now. It is shown only this once.</p>
        <pre class="secret">{secret}</pre>
      </div>
    </Card>
  );
}

export function TokensPage(): VNode {
  const tokens = useQuery('GET /tokens', useListQuery(), WITHOUT_UPDATES);
  const [made, setMade] = useState<Made>();
  const lead = (
    <>
      A program sends its token as <code>Authorization: Bearer TOKEN</code>. The{' '}
      <a href={urlOf('GET /openapi.json', {})}>OpenAPI description</a> lists every route.
    </>
  );
  return (
    <Page title="API tokens" lead={lead} actions={<AddButton text="New token" onClick={() => askNewToken(setMade)} />}>
      {made && <Secret key={made.secret} {...made} />}
      <Filters of="tokens" byHost={false} />
      <div class="card">
        <PagedTable
          of={tokens}
          empty={
            <Empty icon="key" title="No tokens yet">
              A token lets a script use the API without a login.
            </Empty>
          }
          label="API tokens"
          rowKey={({ name }) => name}
          columns={[
            { title: 'Name', kind: 'name', sort: 'name', cell: ({ name }) => printable(name) },
            { title: 'Role', kind: 'text', sort: 'role', cell: ({ role }) => <span class="tag">{role}</span> },
            { title: 'Created by', sort: 'created_by', cell: ({ created_by }) => printable(created_by) },
            { title: 'Created', kind: 'number', sort: '-created', cell: ({ created }) => <Ago time={created} /> },
            {
              title: 'Last used',
              kind: 'number',
              sort: '-last_used',
              cell: ({ last_used }) => (last_used ? <Ago time={last_used} /> : 'never'),
            },
            {
              title: 'Actions',
              kind: 'actions',
              cell: ({ name }) => <RowButton text="Revoke" row={name} onClick={() => askRevocation(name)} />,
            },
          ]}
        />
      </div>
    </Page>
  );
}
