import * as z from 'zod';
import { DAY, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { endpointSchema, resolveEndpoint } from '../../config/push-keys.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { Endpoint } from '../../model/push-settings.ts';

/** `metrics_store` of cortex.yaml. Plain JSON. */
export interface EngineSettings {
  /** Absent with `read_only`. */
  write?: Endpoint;
  /** Its URL is what comes before /api/v1/query. */
  query: Endpoint;
  /** How long a sample is in both places, at least. */
  overlapMs: number;
}

const TENANT = /^[\w!.*'()-]{1,150}$/;

export function engineSchema(kinds: OptionKinds): z.ZodType<EngineSettings> {
  const queryUrl = kinds.url.refine(
    (url) => typeof url !== 'string' || !/\/api\/v1(?:\/(?:query|query_range|write|push))?\/?(?:\?|$)/.test(url),
    'must end before /api/v1, such as http://vm.example:8428 or http://mimir.example/prometheus',
  );
  return endpointSchema(kinds)
    .omit({ url: true })
    .extend({
      write_url: kinds.url.nullish(),
      query_url: queryUrl.nullish(),
      overlap: kinds.duration.refine((ms) => ms >= SECOND && ms <= 30 * DAY, 'must be from 1s to 30d').nullish(),
      read_only: kinds.boolean.nullish(),
      tenant: kinds.text.refine((id) => TENANT.test(id), "must be at most 150 letters, digits and !-_.*'()").nullish(),
    })
    .transform(({ write_url, query_url, overlap, read_only, tenant, ...access }, context) => {
      if (tenant) access.headers = { ...access.headers, 'X-Scope-OrgID': tenant };
      const isComplete = query_url && (write_url || read_only);
      const query = isComplete ? resolveEndpoint({ ...access, url: query_url }) : 'needs "write_url" and "query_url"';
      if (typeof query === 'string') {
        context.issues.push({ code: 'custom', message: query, input: access });
        return z.NEVER;
      }
      const write = write_url && !read_only ? { ...query, url: write_url } : undefined;
      return { write, query, overlapMs: overlap ?? 10 * MINUTE };
    });
}
