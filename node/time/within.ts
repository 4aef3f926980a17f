/** The work's result, or undefined if it takes longer. The work goes on, and the wait keeps no process alive. */
export function within<T>(timeoutMs: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, timeoutMs, undefined).unref();
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
