import type { Secret } from './config.ts';

/** The URL, credentials and connection settings of an HTTP server that we call. Plain JSON. */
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
