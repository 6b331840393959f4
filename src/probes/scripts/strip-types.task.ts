// Module hooks that load TypeScript on a Node that cannot do so itself. Lines keep their numbers.
import { readFileSync } from 'node:fs';
import type { LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { transform } from 'sucrase';

export const load: LoadHook = async (url, context, nextLoad) => {
  if (!/^file:.*\.m?ts$/.test(url)) return nextLoad(url, context);
  const filePath = fileURLToPath(url);
  const options = { transforms: ['typescript' as const], disableESTransforms: true, filePath };
  return { format: 'module', source: transform(readFileSync(filePath, 'utf8'), options).code, shortCircuit: true };
};
