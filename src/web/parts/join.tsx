import type { VNode } from 'preact';
import { isCortex } from '../state/api.ts';
import { Empty } from './states.tsx';

/** Instructions that are shown until the first host has joined. */
export function NoHosts(): VNode {
  if (!isCortex()) {
    return (
      <Empty icon="hosts" title="This store has no results yet">
        Start the agent with <code>probe-agent run</code>, or name its state folder with <code>--state</code>.
      </Empty>
    );
  }
  const yaml = `outputs:\n  cortex:\n    url: ${location.origin}\n    join_token_file: /etc/probe-agent.token`;
  return (
    <div class="join">
      <h2>Join your first host</h2>
      <ol>
        <li>
          Copy the join token to the host, as <code>/etc/probe-agent.token</code>, where the agent's user can read it.
          It is the file that <code>join_token_file</code> names in <code>cortex.yaml</code>.
        </li>
        <li>
          Add this to the kit's <code>default.yaml</code>, with an address that the host can reach.
          <pre>{yaml}</pre>
          {location.protocol === 'https:' && (
            <>
              The cortex's own certificate needs no further setting, whatever names it has: the join token proves it.
              Only behind a proxy whose authority the host does not trust, add that authority's certificate as{' '}
              <code>ca_file</code>, and use a name that the proxy's certificate has.
            </>
          )}
        </li>
        <li>The agent notices the change by itself, and the host appears here within a minute.</li>
      </ol>
    </div>
  );
}
