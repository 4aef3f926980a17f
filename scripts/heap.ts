import { setFlagsFromString } from 'node:v8';

/** For commands that apply many ops. It comes after their imports, since a changed flag voids Node's code cache. */
export function tuneHeap(): void {
  // On a machine with much memory, V8 lets garbage grow to four times what is live.
  setFlagsFromString('--heap-growing-percent=100');
  // Writes that wait for the disk look long-lived to V8, which would then make all of them in the old heap.
  setFlagsFromString('--no-allocation-site-pretenuring');
}
