import { join, relative, resolve } from 'node:path';
import { listFolder, yamlStem } from '../../base/files/folder.ts';
import { SERVICE_FOLDERS } from '../../base/folders.ts';
import { plain } from '../../config/tree.ts';
import { readYamlTree } from '../../config/yaml-file.ts';

const SECRET_KEY = /(^|_)(token|key|password|secret)_file$/;

/** The kit paths that a deploy never sends or replaces: local.yaml, and the secret files that the YAML names. */
export function privateFiles(kit: string): Set<string> {
  const yamlFiles = ['', 'groups', 'hosts'].flatMap((folder) =>
    listFolder(join(kit, folder)).names.flatMap((name) => (yamlStem(name) === undefined ? [] : join(folder, name))),
  );
  const named = yamlFiles.flatMap((file) => {
    const { tree } = readYamlTree(join(kit, file), file);
    return tree === undefined ? [] : namedSecrets(plain(tree), '');
  });
  const inside = [kit, SERVICE_FOLDERS.kit].flatMap((top) => named.map((path) => relative(top, resolve(top, path))));
  return new Set([...yamlFiles.filter((file) => yamlStem(file) === 'local'), ...inside]);
}

function namedSecrets(value: unknown, key: string): string[] {
  if (typeof value === 'string') return SECRET_KEY.test(key) ? [value] : [];
  if (typeof value !== 'object' || value === null) return [];
  const entries = Object.entries(value);
  // An option or a variable may itself be named `file`.
  const isSecret = entries.length === 1 && 'file' in value && key !== 'with' && key !== 'env';
  if (isSecret && typeof value.file === 'string') return [value.file];
  return entries.flatMap(([name, inner]) => namedSecrets(inner, name));
}
