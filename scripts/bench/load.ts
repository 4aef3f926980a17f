// An HTTP load on bare sockets, each with one request at a time. A full client would take the core that the node is meant to have.
import { connect } from 'node:net';

export interface Load {
  port: number;
  connections: number;
  /** The next request's bytes, or nothing to end. */
  next(): Buffer | undefined;
  /** Calls in each request. */
  calls?: number;
  /** Requests a second to offer. With none, each connection sends again as soon as it is answered. */
  rate?: number;
}

export interface Measured {
  perSecond: number;
  p50Ms: number;
  p99Ms: number;
  /** Requests that got 503. */
  refused: number;
  errors: number;
}

export function httpRequest(path: string, apiKey: string, body?: unknown): Buffer {
  const text = body === undefined ? '' : JSON.stringify(body);
  const headers = ['Host: bench', `Authorization: Bearer ${apiKey}`];
  if (text) headers.push('Content-Type: application/json', `Content-Length: ${Buffer.byteLength(text)}`);
  return Buffer.from(`${text ? 'POST' : 'GET'} ${path} HTTP/1.1\r\n${headers.join('\r\n')}\r\n\r\n${text}`);
}

/** Goes round these requests until the time or the count is up. */
export function cycle(requests: Buffer[], { seconds = Infinity, count = Infinity }): Load['next'] {
  const endMs = performance.now() + seconds * 1000;
  let sent = 0;
  return () => (sent < count && performance.now() < endMs ? requests[sent++ % requests.length] : undefined);
}

export async function measure({ port, connections, next, calls = 1, rate = Infinity }: Load): Promise<Measured> {
  const latenciesMs: number[] = [];
  const startMs = performance.now();
  let [sent, refused, errors] = [0, 0, 0];
  const run = (resolve: (value?: unknown) => void, reject: (error: Error) => void): void => {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true }, sendWhenDue)
      .on('error', reject)
      .on('close', resolve);
    let [sentMs, bytesLeft, status] = [0, 0, ''];
    function sendWhenDue(): void {
      const waitMs = startMs + (1000 * sent++) / rate - performance.now();
      if (waitMs > 0) setTimeout(send, waitMs);
      else send();
    }
    function send(): void {
      const request = next();
      sentMs = performance.now();
      if (request) socket.write(request);
      else socket.end();
    }
    socket.on('data', (chunk: Buffer) => {
      if (bytesLeft === 0) {
        const head = chunk.toString('latin1', 0, chunk.indexOf('\r\n\r\n') + 4);
        bytesLeft = head.length + Number(/content-length: (\d+)/.exec(head)?.[1]);
        status = head.slice(9, 12);
      }
      if (calls > 1 && status === '200' && chunk.includes('"error":')) status = 'failed';
      bytesLeft -= chunk.length;
      if (bytesLeft > 0) return;
      if (status === '200') latenciesMs.push(performance.now() - sentMs);
      else if (status === '503') refused++;
      else errors++;
      sendWhenDue();
    });
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(run)));
  const perSecond = (latenciesMs.length * calls * 1000) / (performance.now() - startMs);
  latenciesMs.sort((a, b) => a - b);
  const at = (share: number): number => latenciesMs[Math.floor(share * latenciesMs.length)] ?? NaN;
  return { perSecond, p50Ms: at(0.5), p99Ms: at(0.99), refused, errors };
}
