import type { Targets } from '../target.ts';
import { FLEET } from './fleet.ts';
import { KERNEL } from './kernel.ts';
import { KIT } from './kit.ts';
import { PROGRAMS } from './programs.ts';
import { REPLIES } from './replies.ts';
import { REQUESTS } from './requests.ts';
import { SCRIPTS } from './scripts.ts';
import { STORED } from './stored.ts';

export const TARGETS: Targets = {
  ...SCRIPTS,
  ...KIT,
  ...KERNEL,
  ...STORED,
  ...REPLIES,
  ...FLEET,
  ...PROGRAMS,
  ...REQUESTS,
};
