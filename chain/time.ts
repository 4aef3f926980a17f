export const ZEQOND_MS = 777;
export const DAY_MS = 86_400_000;

export function zeqondOf(timeMs: number): number {
  return Math.floor(timeMs / ZEQOND_MS);
}

export function phaseOf(timeMs: number): number {
  return (timeMs % ZEQOND_MS) / ZEQOND_MS;
}

export function dayOf(timeMs: number): number {
  return Math.floor(timeMs / DAY_MS);
}

/** The UTC month, as `2026-12`. */
export function monthOf(timeMs: number): string {
  const date = new Date(timeMs);
  return `${date.getUTCFullYear()}-${String(date.getUTCMonth() + 1).padStart(2, '0')}`;
}
