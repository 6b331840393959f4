import { copyFileSync } from 'node:fs';
import { build } from 'esbuild';

/** Bundles the dashboard into dist/web/, and returns esbuild's metafile. */
export async function buildWeb() {
  const { metafile } = await build({
    entryPoints: ['main.tsx', 'main.css', 'login.ts', 'login.css'].map((file) => `src/web/${file}`),
    outdir: 'dist/web/assets',
    // The login page uses the font too, and may load only what is named login*.
    assetNames: 'login-[name]',
    loader: { '.woff2': 'file' },
    bundle: true,
    format: 'esm',
    target: 'es2022',
    minify: true,
    metafile: true,
    logLevel: 'warning',
  });
  for (const page of ['index.html', 'login.html']) copyFileSync(`src/web/${page}`, `dist/web/${page}`);
  copyFileSync('src/web/icon.svg', 'dist/web/assets/icon.svg');
  return metafile;
}
