import { hostname } from 'node:os';
import type { CortexSettings } from '../settings.ts';

/** Where people open the dashboard. Without `public_url` it is worked out from the cortex's names and its address. */
export function dashboardUrl(
  {
    publicUrl,
    publicNames,
    proxies,
    listen,
    tls,
  }: Pick<CortexSettings, 'publicUrl' | 'publicNames' | 'proxies' | 'listen' | 'tls'>,
  listening: string,
): string {
  if (publicUrl !== undefined) return publicUrl;
  const bracketed = (host: string): string => (host.includes(':') ? `[${host}]` : host);
  const [name] = publicNames;
  if (name !== undefined && proxies !== undefined) return `https://${bracketed(name)}`;
  const host = name ?? (['0.0.0.0', '::', ''].includes(listen.host) ? hostname() : listen.host);
  return `${tls ? 'https' : 'http'}://${bracketed(host)}:${/:(\d+)$/.exec(listening)?.[1] ?? listen.port}`;
}
