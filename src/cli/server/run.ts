import { once } from 'node:events';
import { collectDefaultMetrics } from 'prom-client';
import { healthRouter } from '../../api/health.js';
import type { Config } from '../../config/config.js';
import type { LoadedConfig } from '../../config/load.js';
import { startConsole } from '../../console/index.js';
import { messageOf } from '../../core/problem.js';
import { Access } from '../../http/access.js';
import { createApp } from '../../http/app.js';
import { BodyReader } from '../../http/body.js';
import { KeyRing } from '../../http/keys.js';
import { listen } from '../../http/server.js';
import type { Gateway } from '../../ingest/gateway.js';
import { ingestHandler } from '../../ingest/handler.js';
import { openLog } from '../../log/open.js';
import { configureLog, logger } from '../../telemetry/logger.js';
import { registry } from '../../telemetry/metrics.js';
import { explain, openGateway, stopSignal } from '../context.js';
import { ensureApiKey, lockDataDir, type Role } from '../data-dir.js';
import type { WorkerPool } from '../workers/pool.js';
import { tuneHeapForIngest } from './heap.js';
import { Teardown } from './teardown.js';
import { welcomeText } from './welcome.js';

const NOT_FOUND_HINT: Record<Role, string> = {
  gateway: ' This process is a gateway: the query API is served by `hookgate consumer`.',
  consumer: ' This process is a consumer: webhooks go to `hookgate gateway`.',
};

/** SIGHUP reads the file again. Reloads take turns, and one that fails changes nothing. */
function reloadOnHangUp(load: () => LoadedConfig, gateway: Gateway, access: Access, workers?: WorkerPool): void {
  async function reload(): Promise<void> {
    try {
      const { config } = load();
      ensureApiKey(config);
      const keys = new KeyRing(config.keys);
      await gateway.reload(config);
      access.keys = keys;
      await workers?.reload(config);
      configureLog({ level: config.logLevel });
      logger.info('Reloaded keys, secrets, routes and the log level; other settings need a restart');
    } catch (error) {
      logger.error(`Kept the old configuration, because the new one cannot be used: ${messageOf(explain(error))}`);
    }
  }
  let turn = Promise.resolve();
  process.on('SIGHUP', () => void (turn = turn.then(reload)));
}

async function start(roles: Role[], config: Config, load: () => LoadedConfig, teardown: Teardown): Promise<void> {
  for (const role of roles) {
    const lock = lockDataDir(config, role);
    teardown.add(() => lock.release());
  }
  const usesKeptKey = ensureApiKey(config);
  const access = new Access(config);
  const bodies = new BodyReader(config.limits);
  const ingests = roles.includes('gateway');
  if (ingests) tuneHeapForIngest();
  const log = await openLog(config, { spool: ingests });
  teardown.add(() => log.close());
  const gateway = await openGateway(config, log);
  teardown.add(() => gateway.close());
  const parts = { config, log, gateway, access, bodies };
  const workers =
    ingests && config.server.workers > 1 ? new (await import('../workers/pool.js')).WorkerPool(parts) : undefined;
  reloadOnHangUp(load, gateway, access, workers);

  const consumer = roles.includes('consumer')
    ? await (await import('./consumer.js')).startConsumer(parts, teardown)
    : undefined;
  async function checkReady(): Promise<void> {
    const { writable, reachable } = log.status();
    if (!(ingests ? writable : reachable)) throw new Error('the log cannot take records');
    // While it can store webhooks, a process that also ingests stays in the load balancer.
    if (!ingests) await consumer?.checkReady();
  }

  const ingest = ingests ? ingestHandler(parts) : undefined;
  const operatorConsole = startConsole({ ...parts, ingest, consumer });
  teardown.add(() => operatorConsole.stop());

  const health = healthRouter({
    access,
    checkReady,
    metricsText: workers && ((): Promise<string> => workers.metricsText()),
  });
  const app = {
    ingest,
    handlers: [health, ...(consumer?.handlers ?? []), ...operatorConsole.handlers],
    notFoundHint: roles.length === 1 ? NOT_FOUND_HINT[roles[0]!] : undefined,
  };
  const listener = await (workers ? workers.listen(app) : listen(createApp(config, app), config.server));
  teardown.add(() => Promise.all([listener.close(), consumer?.closeApi()]));
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 200 });

  const { url } = listener;
  logger.info(`Listening on ${url}`, {
    url,
    grpcPort: consumer?.grpcPort,
    roles: roles.join(','),
    log: log.status().backend,
    pid: process.pid,
  });
  if (usesKeptKey && ingests) setImmediate(() => process.stderr.write(welcomeText(config, url)));
}

/** Serves until SIGTERM or SIGINT, then finishes the work it has accepted. */
export async function runServer(roles: Role[], load: () => LoadedConfig): Promise<void> {
  const stopping = stopSignal();
  const { config } = load();
  configureLog({ level: config.logLevel });
  const teardown = new Teardown();
  try {
    await start(roles, config, load, teardown);
    if (!stopping.aborted) await once(stopping, 'abort');
    logger.info('Stopping: finishing the requests in hand');
  } finally {
    if (!(await teardown.run())) process.exitCode = 1;
  }
  logger.info('Stopped');
}
