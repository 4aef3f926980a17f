import { useEffect } from 'preact/hooks';
import { pause } from '../../client/transport.js';
import { oneAtATime, useIsVisible, useNode } from '../shared/node.js';
import type { Reader } from './reader.js';

/** However fast blocks come, the lists load no more often than this. */
const REFRESH_MS = 1000;

/** Refreshes the page when the head moves. A hidden tab lets its stream go, since a browser has only six to a host. */
export function useFeed({ client, seesAll }: Reader): void {
  const { refresh } = useNode();
  const isOn = useIsVisible() && seesAll;
  useEffect(() => {
    if (!isOn) return;
    const stop = new AbortController();
    const onNews = oneAtATime(() => {
      refresh();
      return pause(REFRESH_MS);
    });
    const follow = async (): Promise<void> => {
      for await (const { type } of client.events({ feed: 'head', signal: stop.signal })) {
        if (type !== 'connected') onNews();
      }
    };
    // A key that the stream refuses is refused for the lists too, and they say why.
    follow().catch(onNews);
    return () => stop.abort();
  }, [client, isOn]);
}
