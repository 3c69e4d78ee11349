import { hostname } from 'node:os';
import { VERSION } from '../core/package.js';
import { withDeadline } from '../core/time.js';
import type { Caller } from '../http/caller.js';
import { BUILT_IN_ROUTES } from '../ingest/route.js';
import { KEPT_DELIVERIES } from '../telemetry/deliveries.js';
import type { ConsoleParts } from './parts.js';
import { mayUseRoute } from './visibility.js';

const STORE_TIMEOUT_MS = 3000;
const LETTERS_COUNTED = 100;

/** Which process this is, and who is looking at it. */
export function sessionOf({ config, ingest, consumer }: ConsoleParts, caller: Caller): object {
  return {
    process: {
      gateway: ingest !== undefined,
      consumer: consumer !== undefined,
      host: hostname(),
      pid: process.pid,
      workers: config.server.workers,
      version: VERSION,
      startedAt: Math.round(performance.timeOrigin),
      keptDeliveries: KEPT_DELIVERIES,
    },
    caller: { name: caller.name, scopes: caller.scopes, topics: caller.topics },
  };
}

async function storeStatus({ config, consumer }: ConsoleParts, caller: Caller): Promise<object | undefined> {
  if (!consumer) return undefined;
  const listing = consumer.store.letters({ size: LETTERS_COUNTED, topics: caller.topics });
  const [page, lag] = await Promise.all([
    withDeadline(listing, STORE_TIMEOUT_MS, () => new Error('late')).catch(() => undefined),
    consumer.lag(),
  ]);
  return {
    backend: config.store.url ? 'postgres' : 'embedded',
    reachable: page !== undefined,
    lag,
    letters: page && { count: page.letters.length, more: page.nextCursor !== '' },
  };
}

/** Answers whatever is away, since that is when it is wanted most. */
export async function healthOf(parts: ConsoleParts, caller: Caller): Promise<object> {
  return { store: await storeStatus(parts, caller), log: parts.log.status() };
}

/** The routes that the caller may use, with no setting that is secret. */
export function routesOf({ gateway }: ConsoleParts, caller: Caller): { name: string }[] {
  return gateway.routes
    .all()
    .filter((route) => mayUseRoute(caller, route))
    .map(({ name, settings, keyPaths, sender }) => ({
      name,
      builtIn: settings === BUILT_IN_ROUTES[name] || !gateway.routes.named(name),
      format: settings.format,
      provider: settings.provider,
      signed: sender?.verify !== undefined,
      keyPaths: [...keyPaths.values()],
    }));
}
