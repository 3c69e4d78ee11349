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

/** A free loopback port below the range that the system gives to outgoing connections, so it stays free. */
export async function freePort() {
  for (;;) {
    const port = 12_000 + Math.floor(Math.random() * 20_000);
    const server = createServer();
    const free = await new Promise((resolve) => {
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}
