// Values over equal intervals, as steps or bars. Floats only place the marks; the legend's figures are exact.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

const HEIGHT = 100;
const MAX_GRID_STEPS = 5;
const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

export interface Series<Point> {
  name: string;
  size(point: Point): number;
  text(point: Point): ComponentChildren;
}

interface ChartProps<Point> {
  title: string;
  kind: 'steps' | 'bars';
  /** Oldest first. An interval before the chain's first block has no point. */
  intervals: { label: string; point: Point | undefined }[];
  series: Series<Point>[];
}

/** The least round step that lets the grid reach `most`. */
function gridStep(most: number): number {
  const least = (most || 1) / MAX_GRID_STEPS;
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

export function Chart<Point>({ title, kind, intervals, series }: ChartProps<Point>): VNode {
  const [picked, setPicked] = useState<number>();
  const last = intervals.length - 1;
  const index = Math.min(picked ?? last, last);
  const { label, point } = intervals[index] ?? {};
  const most = Math.max(...intervals.flatMap(({ point }) => (point ? series.map(({ size }) => size(point)) : 0)));
  const step = kind === 'bars' ? Math.max(gridStep(most), 1) : gridStep(most);
  const steps = Math.ceil((most || 1) / step);
  const ticks = Array.from({ length: steps + 1 }, (_, line) => (steps - line) * step);

  function pathOf({ size }: Series<Point>): string {
    const marks = intervals.map(({ point }, x) => {
      if (!point) return '';
      const y = (HEIGHT * (1 - size(point) / (steps * step))).toFixed(2);
      if (kind === 'bars') return `M${x + 0.15} ${HEIGHT}V${y}h0.7V${HEIGHT}z`;
      return intervals[x - 1]?.point ? `V${y}h1` : `M${x} ${y}h1`;
    });
    return marks.join('');
  }
  function pick({ offsetX, currentTarget }: { offsetX: number; currentTarget: HTMLElement }): void {
    setPicked(Math.max(Math.floor((offsetX / currentTarget.clientWidth) * intervals.length), 0));
  }

  return (
    <figure class={`chart ${kind}`}>
      <figcaption>
        <h3>{title}</h3> <span class="muted">{label}</span>
      </figcaption>
      <div class="axis" aria-hidden="true">
        {ticks.map((tick) => (
          <span key={tick}>{compact.format(tick)}</span>
        ))}
      </div>
      <div class="plot">
        <svg viewBox={`0 0 ${intervals.length} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
          <path class="grid" d={ticks.map((_, line) => `M0 ${(HEIGHT * line) / steps}H${last + 1}`).join('')} />
          <rect x={index} width={1} height={HEIGHT} />
          {series.map((each, colour) => (
            <path key={each.name} class={`mark series-${colour}`} d={pathOf(each)} />
          ))}
        </svg>
        <input
          type="range"
          aria-label={`${title}: interval to read`}
          aria-valuetext={label}
          max={last}
          value={index}
          onInput={(event) => setPicked(event.currentTarget.valueAsNumber)}
          onPointerMove={pick}
          onPointerLeave={({ pointerType }) => pointerType === 'mouse' && setPicked(undefined)}
          onBlur={() => setPicked(undefined)}
        />
      </div>
      <div class="span" aria-hidden="true">
        <span>{intervals[0]?.label}</span>
        <span>now</span>
      </div>
      <ul class="legend">
        {series.map(({ name, text }, colour) => (
          <li key={name}>
            <span class={`key series-${colour}`}>{name}</span> <strong>{point ? text(point) : '–'}</strong>
          </li>
        ))}
      </ul>
    </figure>
  );
}
