import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const SMALL_HEAP_BYTES = 100 * 1024 * 1024;
const HEAP_CHECK_MS = 250;

/**
 * On a machine with much memory, V8 lets garbage grow to four times what is live. Here a large heap is collected when
 * it has grown by 30%. A small one may double, since it would otherwise be collected several times a second.
 */
function limitHeapGrowth(): void {
  const old = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('new_'));
  const bytes = old.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  setFlagsFromString(`--heap-growing-percent=${bytes < SMALL_HEAP_BYTES ? 100 : 30}`);
}

/** For commands that apply many ops. It comes after their imports, since a changed flag voids Node's code cache. */
export function tuneV8(): void {
  limitHeapGrowth();
  setInterval(limitHeapGrowth, HEAP_CHECK_MS).unref();
  // Writes that wait for the disk look long-lived to V8, which would then make all of them in the old heap.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // V8 waits for some thousand calls before it optimizes a function, and a quiet node is slow until then. Later V8s lack the flag.
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=5000');
}
