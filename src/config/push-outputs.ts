import type * as z from 'zod';
import type { OptionKinds } from '../model/option-kinds.ts';
import type { Endpoint, PushSettings } from '../model/push-settings.ts';
import { endpointSchema, resolveEndpoint, type WrittenEndpoint } from './push-keys.ts';

type Key = 'remote_write' | 'otlp';
type Written = WrittenEndpoint | null | undefined;

/** The keys that `outputs:` has both in a kit and in cortex.yaml. */
export function pushKeys(kinds: OptionKinds): Record<Key, z.ZodOptional<z.ZodType<Written>>> {
  return {
    remote_write: endpointSchema(kinds).nullish().describe('Sends every sample by Prometheus remote write.'),
    otlp: endpointSchema(kinds).nullish().describe('Sends every sample by OTLP over HTTP.'),
  };
}

export function resolvePush(
  written: Partial<Record<Key, Written>> | null | undefined,
  reportError: (path: string[], message: string) => void,
): PushSettings {
  const resolve = (key: Key): Endpoint | undefined => {
    const endpoint = written?.[key] ? resolveEndpoint(written[key]) : undefined;
    if (typeof endpoint !== 'string') return endpoint;
    reportError([key], endpoint);
    return undefined;
  };
  return { remoteWrite: resolve('remote_write'), otlp: resolve('otlp') };
}
