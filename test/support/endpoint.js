import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { atEnd } from './cleanup.js';

/**
 * Someone else's server, on loopback. `answer(request)` gives a status or `{ status, headers, body }`, where a body
 * that is no text or Buffer is sent as JSON; `'reset'` drops the connection. `requests` lists every request as
 * `{ method, url, query, headers, bytes, body, at, status }`, and `accepted()` those that got a 2xx.
 */
export async function startEndpoint(answer = () => 200, { port = 0, tls } = {}) {
  const endpoint = { answer, requests: [] };
  async function handle(incoming, response) {
    const bytes = await buffer(incoming).catch(() => undefined);
    if (!bytes) return;
    const { method, url, headers, socket } = incoming;
    const query = Object.fromEntries(new URL(url, endpoint.url).searchParams);
    const request = { method, url, query, headers, socket, bytes, body: bytes.toString(), at: performance.now() };
    endpoint.requests.push(request);
    const given = await endpoint.answer(request);
    if (given === 'reset') return socket.destroy();
    const { status = 200, body = '', ...reply } = typeof given === 'number' ? { status: given } : given;
    request.status = status;
    response.writeHead(status, reply.headers);
    response.end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  }
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  endpoint.url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  endpoint.accepted = () => endpoint.requests.filter(({ status }) => status < 300);
  endpoint.close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  atEnd(endpoint.close);
  return endpoint;
}

/** An answer that never comes. */
export const silence = () => new Promise(() => {});
