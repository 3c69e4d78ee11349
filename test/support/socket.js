import { once } from 'node:events';
import { connect } from 'node:net';
import { API_KEY } from './hookgate.js';
import { eventually } from './wait.js';

/** Opens a connection to a test server and writes a request's head, for tests that must control every byte. */
export async function beginRequest(server, path, headers) {
  const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
  let received = '';
  socket.on('data', (data) => (received += data));
  const closed = new Promise((resolve) => socket.once('close', resolve));
  await once(socket, 'connect');
  const lines = Object.entries({ Host: 'test', 'X-API-Key': API_KEY, ...headers }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  );
  socket.write(`POST ${path} HTTP/1.1\r\n${lines.join('')}\r\n`);
  return { socket, closed, reply: (pattern = /\r\n\r\n.+/s) => eventually(() => pattern.test(received) && received) };
}
