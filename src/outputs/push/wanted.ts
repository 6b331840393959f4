import type { Endpoint, PushSettings } from '../../model/push-settings.ts';
import type { OutboxReader } from '../../store/results/outbox.ts';
import type { MetricsSource } from '../metrics/source.ts';
import type { WantedOutput } from '../outputs.ts';
import type { Protocol } from './protocol.ts';

/** Remote write and OTLP, where they are configured. Their code is loaded only when they open. */
export function wantedPushOutputs(
  { remoteWrite, otlp }: PushSettings,
  store: { outbox(): OutboxReader },
  source: MetricsSource,
): WantedOutput[] {
  const wanted = (name: string, settings: Endpoint | undefined, protocol: () => Promise<Protocol>): WantedOutput[] => {
    if (settings === undefined) return [];
    const open: WantedOutput['open'] = async (wake) => {
      const { PushOutput } = await import('./push.ts');
      const live = { source, head: (): number => store.outbox().head()?.seq ?? 0, wake };
      return new PushOutput(await protocol(), settings, { live });
    };
    return [{ name, settings, open }];
  };
  return [
    ...wanted('remote_write', remoteWrite, async () => (await import('../remote-write/remote-write.ts')).remoteWrite),
    ...wanted('otlp', otlp, async () => (await import('../otlp/otlp.ts')).otlp),
  ];
}
