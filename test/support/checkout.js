import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './command.js';
import { tempDir } from './node.js';

const COPIED =
  /^(chain|genesis|node|rpc|scripts|docs|README\.md|package.*\.json|tsconfig.*\.json|\.npmrc|\.gitignore)$/;

/** The sources, with the build only if that is asked for. Tests reach no registry, so the copy borrows this checkout's dependencies. */
export function copyCheckout({ built = false } = {}) {
  const copy = tempDir();
  for (const name of readdirSync(ROOT).filter((each) => COPIED.test(each)))
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  if (built) cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}
