import * as z from 'zod';
import type { OutputSettings } from '../model/config.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { isPlainOffHost } from '../system/net/url.ts';
import { pushKeys, resolvePush } from './push-outputs.ts';
import { type ConfigError, type MapTree, placeOf } from './tree.ts';

type Written = z.output<ReturnType<typeof outputsSchema>>;

/** `outputs:`. Every key may be missing, since one layer may give only a part. */
export function outputsSchema(kinds: OptionKinds) {
  const { url, path, boolean } = kinds;
  return z.strictObject({
    cortex: z
      .strictObject({
        url: kinds
          .list(url)
          .nullish()
          .describe(
            'The address of the cortex, such as https://cortex.example:9750, or a list of cortexes that share a database.',
          ),
        join_token_file: path.nullish().describe('The file that holds the join token. It is read only to join.'),
        ca_file: path.nullish().describe('Trust only certificates from the authorities in this PEM file.'),
        allow_http: boolean.nullish().describe('Allow plain HTTP to another host, over a network that you trust.'),
      })
      .nullish()
      .describe('Ships every result to a cortex.'),
    ...pushKeys(kinds),
  });
}

/** The outputs of the merged layers. What is wrong with them is added to `errors`. */
export function resolveOutputs(
  written: Written | null | undefined,
  tree: MapTree,
  errors: ConfigError[],
): OutputSettings {
  const reportError = (path: string[], message: string): undefined =>
    void errors.push({ place: placeOf(tree, ['outputs', ...path]), message: `outputs.${path.join('.')}: ${message}` });
  return {
    cortex: written?.cortex ? resolveCortex(written.cortex, reportError) : undefined,
    ...resolvePush(written, reportError),
  };
}

function resolveCortex(
  { url: urls, join_token_file, ca_file, allow_http }: NonNullable<Written['cortex']>,
  reportError: (path: string[], message: string) => undefined,
): OutputSettings['cortex'] {
  const [url, ...others] = urls ?? [];
  if (!url) return reportError(['cortex'], 'needs "url", such as https://cortex.example:9750');
  if (!allow_http && urls?.some((one) => typeof one === 'string' && isPlainOffHost(new URL(one)))) {
    return reportError(
      ['cortex', 'url'],
      'plain HTTP would expose the credential; use https://, or set allow_http: true',
    );
  }
  const allowHttp = allow_http ?? false;
  return {
    url,
    ...(others.length > 0 && { otherUrls: others }),
    joinTokenFile: join_token_file ?? undefined,
    caFile: ca_file ?? undefined,
    allowHttp,
  };
}
