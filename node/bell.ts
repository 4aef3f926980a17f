/** A sleep that can be cut short. A ring that nobody hears ends the next sleep at once. */
export interface Bell {
  ring(): void;
  /** For one sleeper at a time. */
  sleep(durationMs: number): Promise<void>;
}

export function newBell(): Bell {
  let hasRung = false;
  let wake: (() => void) | undefined;
  return {
    ring() {
      hasRung = true;
      wake?.();
    },
    async sleep(durationMs) {
      if (!hasRung) {
        let timer: NodeJS.Timeout | undefined;
        await new Promise<void>((resolve) => {
          wake = resolve;
          timer = setTimeout(resolve, durationMs);
        });
        clearTimeout(timer);
      }
      [hasRung, wake] = [false, undefined];
    },
  };
}
