import type { Secret } from './config.ts';

/** Where and how to reach a receiver of metrics. Plain JSON. */
export interface Endpoint {
  url: Secret;
  bearerToken?: Secret;
  basicAuth?: { username: Secret; password: Secret };
  headers?: Record<string, Secret>;
  caFile?: string;
  proxy?: Secret;
  timeoutMs: number;
}

/** The outputs that an agent and a cortex both have. */
export interface PushSettings {
  remoteWrite?: Endpoint;
  otlp?: Endpoint;
}
