import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { lastAddress, usePeriod } from '../state/location.ts';

type PageProps = {
  title: string;
  /** The pages above this one. Each opens as it was left, or else with this page's time range. */
  trail?: [text: string, path: string][];
  badge?: ComponentChildren;
  lead?: ComponentChildren;
  actions?: ComponentChildren;
  children: ComponentChildren;
};

export function Page({ title, trail, badge, lead, actions, children }: PageProps): VNode {
  const period = usePeriod();
  const above = (trail ?? []).map(([text]) => text).reverse();
  const tabTitle = printable([title, ...above.slice(0, -1), 'probe-agent'].join(' · '));
  useEffect(() => {
    document.title = tabTitle;
  }, [tabTitle]);
  return (
    <>
      <header class="page-head">
        <div>
          {trail && (
            <nav class="trail" aria-label="Breadcrumb">
              {trail.map(([text, path]) => (
                <a key={path} href={lastAddress(path, path.lastIndexOf('/') > 0 ? period : {})} rel="up">
                  {printable(text)}
                </a>
              ))}
            </nav>
          )}
          <div class="page-title">
            <h1>{printable(title)}</h1>
            {badge}
          </div>
          {lead && <p class="lead">{lead}</p>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </header>
      {children}
    </>
  );
}

type CardProps = { title: ComponentChildren; aside?: ComponentChildren; children: ComponentChildren };

export function Card({ title, aside, children }: CardProps): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** Names and their values. One without a value is left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(facts)
        .filter(([, value]) => value !== undefined && value !== false && value !== '')
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Tabs({ label, tabs }: { label: string; tabs: [text: string, path: string][] }): VNode {
  return (
    <nav class="segments" aria-label={label}>
      {tabs.map(([text, path]) => (
        <a key={text} href={path} aria-current={path.split('?')[0] === location.pathname ? 'page' : undefined}>
          {text}
        </a>
      ))}
    </nav>
  );
}
