import type { VNode } from 'preact';
import { Amount } from './values.js';

export type Share = [name: string, zeqali: string | bigint];

/** A whole in parts: one bar, and each part's exact amount. */
export function Shares({ title, shares, unit }: { title: string; shares: Share[]; unit?: string }): VNode {
  const total = shares.reduce((sum, [, zeqali]) => sum + BigInt(zeqali), 0n);
  const parts = shares.map(([name, zeqali], index) => {
    const percent = total === 0n ? 0 : Number((2000n * BigInt(zeqali) + total) / (2n * total)) / 10;
    return { name, zeqali, percent, colour: `series-${index}` };
  });
  return (
    <div class="shares">
      <h3>{title}</h3>
      <div class="bar">
        {parts.map(
          ({ name, zeqali, percent, colour }) =>
            BigInt(zeqali) > 0n && <span key={name} class={colour} style={{ flexGrow: percent }} />,
        )}
      </div>
      <ul>
        {parts.map(({ name, zeqali, percent, colour }) => (
          <li key={name}>
            <span class={`key ${colour}`}>{name}</span> <Amount zeqali={zeqali} {...(unit !== undefined && { unit })} />{' '}
            <span class="muted">{percent}%</span>
          </li>
        ))}
      </ul>
    </div>
  );
}
