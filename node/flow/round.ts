let next: Promise<void> | undefined;

/**
 * Resolves when the event loop has read the sockets that are ready. All who wait for it then take each step together,
 * which keeps that step's code in the processor's cache, and their writes share a block.
 */
export function nextRound(): Promise<void> {
  next ??= new Promise(setImmediate).then(() => {
    next = undefined;
  });
  return next;
}
