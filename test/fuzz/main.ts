import { fuzz } from './fuzz.ts';
import { TARGETS } from './targets/all.ts';

await fuzz(TARGETS);
