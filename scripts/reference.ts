// Writes the files that are generated from the code. Usage: npm run reference
import { writeFileSync } from 'node:fs';
import { generatedFiles } from './reference/files.ts';

for (const [path, text] of Object.entries(generatedFiles())) writeFileSync(path, text);
