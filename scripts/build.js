// Installs what is missing and builds `dist/`. Plain JavaScript, because it runs before there is a compiler.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const SOURCES = ['chain', 'genesis', 'node', 'rpc', 'scripts'];
const STAMP = 'dist/.built';
const COMPILER = 'node_modules/typescript/bin/tsc';

/** @type {(command: string, args: string[], options?: import('node:child_process').SpawnSyncOptions) => void} */
function run(command, args, options) {
  // Standard output stays clean for `npm pack --json`, which runs this script.
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

/** @type {() => boolean} */
function isStale() {
  if (!existsSync(STAMP)) return true;
  const builtMs = statSync(STAMP).mtimeMs;
  return SOURCES.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .concat('package.json', 'tsconfig.json')
    .some((path) => statSync(path).mtimeMs > builtMs);
}

/** Puts the pages' bundles in place of what the compiler made of their sources. */
async function bundlePages() {
  const { build } = await import('esbuild');
  rmSync('dist/rpc/web', { recursive: true });
  await build({
    entryPoints: {
      state: 'rpc/web/state/main.tsx',
      vault: 'rpc/web/vault/main.tsx',
      transparency: 'rpc/web/transparency/main.tsx',
      style: 'rpc/web/style/main.css',
      icon: 'rpc/web/style/icon.svg',
    },
    outdir: 'dist/rpc/web',
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    loader: { '.svg': 'copy' },
    logLevel: 'warning',
  });
}

if (!existsSync(COMPILER)) {
  console.error('Installing dependencies…');
  // `npm install -g git+…` runs this script with `global` set and without the development dependencies.
  const flags = ['--include=dev', '--global=false', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['ci', ...flags, '--prefix', '.'], { shell: process.platform === 'win32' });
}

if (!process.argv.includes('--if-stale') || isStale()) {
  rmSync('dist', { recursive: true, force: true });
  run(process.execPath, [COMPILER]);
  await bundlePages();
  chmodSync('dist/scripts/zeq.js', 0o755);
  writeFileSync(STAMP, '');
}
