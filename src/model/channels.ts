import type { Secret } from './config.ts';
import type { Status } from './result.ts';

/** One entry of `notify:`. */
export interface Channel {
  /** As written, or else its kind, numbered from the second on. */
  name: string;
  marks: Marks;
  target: Target;
  /** Patterns of probe names, in upper case. */
  probes?: string[];
  exclude?: string[];
  statuses: Status[];
  remindMs?: number;
  timeoutMs: number;
}

/** What a channel is known by after an edit, the surest sign first. None of it is a secret. */
export interface Marks {
  name?: string;
  /** A digest of its address and its filters. */
  entry: string;
  /** A digest of its address. */
  address: string;
  /** Its kind, and a webhook's format. */
  kind: string;
}

export type Target = Webhook | Email | CommandTarget | Alertmanager;

export interface Endpoint {
  url: Secret;
  headers?: Record<string, Secret>;
  caFile?: string;
}

export interface Webhook extends Endpoint {
  kind: 'webhook';
  format: 'json' | 'slack' | 'ntfy';
}

export interface Alertmanager extends Endpoint {
  kind: 'alertmanager';
}

export interface Email {
  kind: 'email';
  to: string[];
  from?: string;
  host: string;
  port: number;
  tls: 'implicit' | 'starttls' | 'optional' | 'none';
  login?: { user: Secret; password: Secret };
  caFile?: string;
}

export interface CommandTarget {
  kind: 'command';
  /** A list is an argv. A string goes through /bin/sh. */
  run: string | string[];
  env?: Record<string, Secret>;
}
