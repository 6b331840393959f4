import { builtinsPage } from './builtins-page.ts';
import { editorSchema } from './editor-schema.ts';

/** The text of each generated file, by its path from the top of the checkout. */
export function generatedFiles(): Record<string, string> {
  return {
    'etc/probe-agent.schema.json': `${JSON.stringify(editorSchema(), null, 2)}\n`,
    'docs/built-ins.md': builtinsPage(),
  };
}
