import { EmbeddedStorage } from '../store/cortex/embedded/storage.ts';
import type { CortexStorage, StorageEvent } from '../store/cortex/storage.ts';
import type { Log } from '../system/log/log.ts';

const EVENT_LEVELS = { failing: 'err', recovered: 'notice', damaged: 'crit' } as const;

export async function openStorage(
  stateDir: string,
  log: Pick<Log, 'write'>,
  isDaemon: boolean,
): Promise<CortexStorage> {
  const onEvent = ({ kind, message }: StorageEvent): void => log.write(EVENT_LEVELS[kind], `store_${kind}`, message);
  return isDaemon ? EmbeddedStorage.inWorker(stateDir, onEvent) : EmbeddedStorage.inThisThread(stateDir, onEvent);
}
