import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** Tries `check` until it neither throws nor gives `false`, and returns what it gave. */
export async function eventually(check, timeoutMs = 45_000) {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 5; ; pause = Math.min(pause * 2, 100)) {
    try {
      const result = await check();
      if (result === false) throw new Error(`Never came true: ${check}`);
      return result;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(pause);
  }
}

/** What a promise rejects with. Fails if it resolves. */
export async function rejection(promise) {
  const outcome = await promise.then(
    () => undefined,
    (error) => ({ error }),
  );
  if (!outcome) throw new Error('Expected a rejection');
  return outcome.error;
}

/** Each of mocha's workers has a range of its own, and takes its ports in turn, so that none is given out twice. */
const PORTS = { first: 12_000 + (Number(process.env.MOCHA_WORKER_ID ?? 0) % 4) * 5000, count: 5000 };
let turn = Math.floor(Math.random() * PORTS.count);

/** A free loopback port below the range that the system gives to outgoing connections, so it stays free. */
export async function freePort() {
  for (;;) {
    const port = PORTS.first + (turn++ % PORTS.count);
    const server = createServer();
    const free = await new Promise((resolve) => {
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}
