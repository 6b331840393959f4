import { onTestFinished } from 'vitest';
import { EmbeddedStorage } from '../../../src/store/cortex/embedded/storage.ts';
import { scratch } from '../../support/scratch.ts';
import { storageSuite } from './suite.ts';

storageSuite(async () => {
  const dir = scratch();
  return () => {
    const storage = EmbeddedStorage.inThisThread(dir, () => {});
    onTestFinished(() => storage.close());
    return storage;
  };
});
