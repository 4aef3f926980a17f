// Blocks side by side, newest first, each joined to the one whose hash it holds.
import type { VNode } from 'preact';
import type { Block } from '../../client/index.js';
import { explorerUrl } from '../../contract/page-urls.js';
import { counted, grouped } from '../shared/format.js';
import { Age, Hash } from '../shared/values.js';

function Link({ holds }: { holds: boolean }): VNode {
  return (
    <svg
      class={holds ? 'link' : 'link bad'}
      viewBox="0 0 32 32"
      role="img"
      aria-label={holds ? 'follows' : 'broken link'}
    >
      <path d={holds ? 'M0 27C16 27 14 5 30 5M26 1l4 4-4 4' : 'M10 10l12 12M22 10l-12 12'} />
    </svg>
  );
}

export function Chain({ blocks, current }: { blocks: Block[]; current?: number }): VNode {
  return (
    <ol class="chain">
      {blocks.map(({ height, hash, prev_hash, time_ms, transition_count }, index) => {
        const older = blocks[index + 1];
        return (
          <li key={height}>
            <a href={explorerUrl('block', height)} aria-current={height === current ? 'page' : undefined}>
              <span class="pair">
                <strong>{grouped(height)}</strong> {time_ms !== null && <Age timeMs={time_ms} />}
              </span>
              <span class="count">{height === 0 ? 'Genesis' : counted(transition_count, 'transition')}</span>
              <span class="pair">
                hash <Hash hash={hash} />
              </span>
              <span class="pair">prev {prev_hash === null ? <span>none</span> : <Hash hash={prev_hash} />}</span>
            </a>
            {older && <Link holds={older.hash === prev_hash} />}
          </li>
        );
      })}
    </ol>
  );
}
